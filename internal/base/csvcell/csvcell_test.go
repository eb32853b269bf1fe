package csvcell

import (
	"strings"
	"testing"
)

func TestFormulasAreDefusedOrCounted(t *testing.T) {
	for _, c := range []struct {
		text, plain, safe string
		warned            bool
	}{
		{"/vod/a=1", "/vod/a=1", "/vod/a=1", false},
		{"-5", "-5", "-5", false},
		{"-", "-", "-", false},
		{"=1+1", "=1+1", "'=1+1", true},
		{"+cmd", "+cmd", "'+cmd", true},
		{"-2+3", "-2+3", "'-2+3", true},
		{"\t@SUM(A1)", "\"\t@SUM(A1)\"", "\"'\t@SUM(A1)\"", true},
		{`=A("x",1)`, `"=A(""x"",1)"`, `"'=A(""x"",1)"`, true},
		{"/a;=1+1", "/a;=1+1", "/a;'=1+1", false},
	} {
		plain, safe := &Writer{}, &Writer{Spreadsheet: true}
		got := [2]string{string(plain.Append(nil, c.text)), string(safe.Append(nil, c.text))}
		if got != [2]string{"," + c.plain, "," + c.safe} {
			t.Errorf("%q: got %q", c.text, got)
		}
		if strings.Contains(plain.Warning(), "--spreadsheet") != c.warned || safe.Warning() != "" {
			t.Errorf("%q: the warnings are %q and %q", c.text, plain.Warning(), safe.Warning())
		}
	}
}
