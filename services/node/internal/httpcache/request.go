package httpcache

import (
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// cacheFields are a viewer's word to the cache, which then makes its own choice towards the origin.
var cacheFields = []string{
	"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since",
	"Accept-Encoding", "Cache-Control", "Pragma", "Content-Length", "Expect",
}

// harmlessFields look personal by name, and prove nothing.
var harmlessFields = []string{"User-Agent", "X-Forwarded-For", "X-Playback-Session-Id", "Cmcd-Session", "Sec-Fetch-User"}

// personalWords mark the name of a field that may identify a viewer or prove a right.
var personalWords = []string{
	"auth", "cookie", "token", "key", "sig", "secret", "session", "jwt", "cred", "pass", "licen", "user", "cert", "entitle", "ticket", "referer",
}

// Anonymous returns the fields of a viewer's request that may go with a fetch on everyone's behalf. It
// holds back those for which an origin might give this viewer more than others, and reports if there were any.
func Anonymous(viewer http.Header, alsoPersonal []string) (header http.Header, heldBack bool) {
	header = viewer.Clone()
	RemoveHopFields(header)
	for name := range header {
		switch {
		case slices.Contains(cacheFields, name) || strings.HasPrefix(name, OwnFieldPrefix):
			delete(header, name)
		case slices.Contains(alsoPersonal, name) || isPersonal(name):
			delete(header, name)
			heldBack = true
		}
	}
	return header, heldBack
}

// isPersonal takes in every X- field: they carry home-made credentials, and steer some origins to other content.
func isPersonal(name string) bool {
	if slices.Contains(harmlessFields, name) {
		return false
	}
	lower := strings.ToLower(name)
	return strings.HasPrefix(lower, "x-") || slices.ContainsFunc(personalWords, func(word string) bool { return strings.Contains(lower, word) })
}

// AddHop appends this node's part to the forwarding fields that a request came with.
func AddHop(header http.Header, from *http.Request) {
	add := func(name, member string) {
		header.Set(name, strings.Join(append(slices.Clip(from.Header[name]), member), ", "))
	}
	add("Via", strings.TrimPrefix(from.Proto, "HTTP/")+" foresite")
	client, _, err := net.SplitHostPort(from.RemoteAddr)
	if err != nil {
		return
	}
	add("X-Forwarded-For", client)
	if from.Header["Forwarded"] != nil {
		if strings.Contains(client, ":") {
			client = strconv.Quote("[" + client + "]")
		}
		add("Forwarded", "for="+client)
	}
}

// AddAddress tells the host and the scheme that the viewer used, which a proxy in front may have noted.
func AddAddress(header http.Header, from *http.Request) {
	scheme := "http"
	if from.TLS != nil {
		scheme = "https"
	}
	for name, own := range map[string]string{"X-Forwarded-Host": from.Host, "X-Forwarded-Proto": scheme} {
		header[name] = from.Header[name]
		if header[name] == nil {
			header.Set(name, own)
		}
	}
}
