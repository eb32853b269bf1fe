package cmcd

import (
	"testing"
	"unicode/utf8"
)

var queries = map[string]IDs{
	`a=1&CMCD=br%3D3200%2Ccid%3D%22heat%22%2Csid%3D%226e2f%22%2Csu&b=2`: {"6e2f", "heat"},
	`?cmcd=sid%253D%25226e2f%2522`:                                      {"6e2f", ""}, // as CloudFront logs it
	`CMCD=cid="a,sid=\"b\"+c",nor="..%2Fx",sid="s"`:                     {"s", `a,sid="b"+c`},
	`CMCD=cid=\x22heat\x22, sid=\x226e2f\x22`:                           {"6e2f", "heat"}, // as nginx logs a header
	`CMCD=cid=\"heat\"`:                                                 {"", "heat"},     // and Apache
	`CMCD=sid%3D%22a%0Ab%22%2Ccid%3D%22%FF%22`:                          {},
	`CMCD=sid="open\`:                                                   {`"open\`, ""},
	`sid=1&cid=2&notCMCD=sid%3D3`:                                       {},
}

func TestIDsAreReadAsLogsSpellThem(t *testing.T) {
	for query, want := range queries {
		if got := FromQuery(query); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func FuzzAnIDIsShortText(f *testing.F) {
	for query := range queries {
		f.Add(query)
	}
	f.Fuzz(func(t *testing.T, query string) {
		ids := FromQuery(query)
		for _, id := range []string{ids.Session, ids.Content} {
			if len(id) > maxBytes || !utf8.ValidString(id) {
				t.Errorf("%q gives %q", query, id)
			}
		}
	})
}
