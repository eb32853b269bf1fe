package httpcache

import (
	"net/http"
	"slices"
	"strings"
)

// AllowOrigin is the field by which an answer lets a web page read it.
const AllowOrigin = "Access-Control-Allow-Origin"

func varyingFields(header http.Header) (names []string) {
	for member := range members(header["Vary"]) {
		if name := http.CanonicalHeaderKey(member); name != "Accept-Encoding" {
			names = append(names, name)
		}
	}
	return names
}

// selecting picks the fields of a request that its answer names in Vary, and Origin in any case.
func selecting(answer, request http.Header) (asked http.Header) {
	for _, name := range append(varyingFields(answer), "Origin") {
		if values := request[name]; values != nil {
			if asked == nil {
				asked = http.Header{}
			}
			asked[name] = values
		}
	}
	return asked
}

// Fit is how well a copy suits a request.
type Fit int

// The fits, the best first.
const (
	Fits Fit = iota
	// MayLackCORS is a copy that fits by the rules, and yet the viewer's page could not read it. Object
	// stores send neither CORS fields nor Vary to a request without Origin.
	MayLackCORS
	// OtherOrigin is a copy that varies by Origin, and was given to another. Its bytes are likely the same.
	OtherOrigin
	OtherVariant
)

// Fit follows RFC 9111, section 4.1.
func (h *Head) Fit(request http.Header) Fit {
	fit := Fits
	for _, name := range h.rules.vary {
		if sameField(h.Asked[name], request[name]) {
			continue
		}
		if name != "Origin" {
			return OtherVariant
		}
		fit = OtherOrigin
	}
	page := request["Origin"]
	if fit != Fits || page == nil || sameField(h.Asked["Origin"], page) {
		return fit
	}
	if allowed := h.Header.Get(AllowOrigin); allowed != "*" && allowed != page[0] {
		return MayLackCORS
	}
	return Fits
}

// sameField tells an empty field from one that is absent.
func sameField(a, b []string) bool {
	return slices.Equal(a, b) || (a != nil && b != nil && strings.Join(a, ", ") == strings.Join(b, ", "))
}
