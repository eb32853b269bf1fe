package cachekey

import (
	"slices"
	"strings"
)

// playerReport is the parameter in which a player tells its state (CMCD, CTA-5004).
const playerReport = "cmcd"

// signature is a scheme for signed URLs. Its fields have everyday names, such as expires, so they count
// as part of it only in a URL that has the marker. All names are in lower case.
type signature struct {
	marker string
	fields []string
}

var signatures = []signature{
	// CloudFront, Google Cloud CDN, and the first versions of S3 and Google Cloud Storage.
	{"signature", []string{
		"expires", "policy", "key-pair-id", "hash-algorithm", "keyname", "urlprefix", "awsaccesskeyid", "googleaccessid", "x-amz-security-token",
	}},
	{"x-amz-signature", []string{
		"x-amz-algorithm", "x-amz-credential", "x-amz-date", "x-amz-expires", "x-amz-signedheaders", "x-amz-security-token", "x-amz-content-sha256",
	}},
	{"x-goog-signature", []string{"x-goog-algorithm", "x-goog-credential", "x-goog-date", "x-goog-expires", "x-goog-signedheaders"}},
	// Azure's shared access signatures.
	{"sig", []string{"sv", "ss", "srt", "sr", "sp", "st", "se", "si", "sip", "spr", "skoid", "sktid", "skt", "ske", "sks", "skv", "exp", "expires"}},
	// Bunny, Fastly, KeyCDN and many a home-made scheme.
	{"token", []string{"exp", "expire", "expires", "token_path", "token_countries", "token_countries_blocked"}},
	// Akamai.
	{"hdnts", nil}, {"hdnea", nil}, {"hdntl", nil}, {"__token__", nil},
	{"wowzatokenhash", []string{"wowzatokenstarttime", "wowzatokenendtime"}},
	// Nimble, Alibaba and Tencent.
	{"wmsauthsign", []string{"nimblesessionid"}}, {"auth_key", nil}, {"txsecret", []string{"txtime"}},
}

// secureLink is nginx's scheme. Either name alone may well select content.
var secureLink = []string{"md5", "expires"}

// isKnown reports whether a parameter is CMCD or part of a signature, given the markersIn its URL.
func isKnown(name string, names []string) bool {
	if name == playerReport {
		return true
	}
	if slices.Contains(secureLink, name) && slices.Contains(names, secureLink[0]) && slices.Contains(names, secureLink[1]) {
		return true
	}
	return slices.ContainsFunc(signatures, func(s signature) bool {
		return name == s.marker || (slices.Contains(s.fields, name) && slices.Contains(names, s.marker))
	})
}

// markersIn lists, in lower case, those of a query's names that tell a scheme.
func markersIn(parameters []string) (names []string) {
	for _, parameter := range parameters {
		name := strings.ToLower(nameOf(parameter))
		marks := slices.Contains(secureLink, name) || slices.ContainsFunc(signatures, func(s signature) bool { return s.marker == name })
		if marks && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func nameOf(parameter string) string {
	name, _, _ := strings.Cut(parameter, "=")
	return name
}

// WithoutPlayerReport takes CMCD out of a query. It differs with every request, and proves nothing.
func WithoutPlayerReport(query string) string {
	if query == "" {
		return ""
	}
	return strings.Join(slices.DeleteFunc(strings.Split(query, "&"), func(parameter string) bool {
		return strings.EqualFold(nameOf(parameter), playerReport)
	}), "&")
}
