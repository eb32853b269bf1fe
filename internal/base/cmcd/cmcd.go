// Package cmcd reads the ids in a player's report of its state (Common Media Client Data, CTA-5004).
package cmcd

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Header is the request field that has the ids, where the query does not.
const Header = "Cmcd-Session"

// maxBytes is twice the standard's limit on an id.
const maxBytes = 128

// IDs are those of a playback session and of its content. Each may be empty.
type IDs struct{ Session, Content string }

// FromQuery reads the CMCD parameter of a URL's query.
func FromQuery(query string) IDs {
	for parameter := range strings.SplitSeq(strings.TrimPrefix(query, "?"), "&") {
		if name, value, _ := strings.Cut(parameter, "="); strings.EqualFold(name, "CMCD") {
			return Parse(value)
		}
	}
	return IDs{}
}

// Parse reads a report such as cid="heat",sid="6e2f", also as logs spell it: escaped as in a URL once or twice,
// or with its quotes escaped.
func Parse(report string) (ids IDs) {
	for range 2 {
		if plain, err := url.PathUnescape(report); err == nil && !strings.Contains(report, `"`) {
			report = plain
		}
	}
	report = strings.ReplaceAll(report, `\x22`, `"`)
	if strings.Contains(report, `=\"`) {
		report = strings.ReplaceAll(report, `\"`, `"`)
	}
	for report != "" {
		var key, value string
		key, value, report = cutPair(report)
		switch key {
		case "sid":
			ids.Session = ID(value)
		case "cid":
			ids.Content = ID(value)
		}
	}
	return ids
}

// cutPair takes the first key and its value off a report. A quoted value may hold commas and escaped quotes.
func cutPair(report string) (key, value, rest string) {
	quoted, end := false, 0
	for ; end < len(report) && (quoted || report[end] != ','); end++ {
		if report[end] == '"' {
			quoted = !quoted
		} else if quoted && report[end] == '\\' {
			end++
		}
	}
	end = min(end, len(report))
	key, value, _ = strings.Cut(report[:end], "=")
	return strings.TrimSpace(key), value, report[min(end+1, len(report)):]
}

// ID takes the quotes off an id. It returns nothing for a log's dash, and for an id that is too long or is not text.
func ID(value string) string {
	if value == "" {
		return ""
	}
	value = strings.TrimSpace(value)
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		value = strings.ReplaceAll(strings.ReplaceAll(value[1:len(value)-1], `\"`, `"`), `\\`, `\`)
	}
	if value == "-" || len(value) > maxBytes || !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl) {
		return ""
	}
	return value
}
