package demand

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

const goldenPath = "testdata/rates-v1.jsonl"

func golden(t testing.TB) string {
	text, err := os.ReadFile(goldenPath)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheGoldenFileKeepsItsMeaning(t *testing.T) {
	rates, err := Load(goldenPath)
	if err != nil {
		t.Fatal(err)
	}
	// On day 2, t1's curve gives 12.5 a day and its steady spell 7.5. News is doubled at midnight.
	for _, c := range []struct {
		item, site  string
		trend, rate float64
	}{
		{"t1", "v1", 5, 10},
		{"t1", "v2", 15, 30},
		{"t1", "the region", 20, 40},
		{"t2", "v2", 3, 3},
		{"unknown", "v1", 0, 0},
	} {
		title, site := rates.Titles[c.item], slices.Index(rates.Sites, c.site)
		if trend, rate := rates.Trend(title, site, 2*Day), rateOf(rates, title, site, 2*Day); !near(trend, c.trend, 1e-9) || !near(rate, c.rate, 1e-9) {
			t.Errorf("%s at %s: trend %v and rate %v, want %v and %v", c.item, c.site, trend, rate, c.trend, c.rate)
		}
	}
	var written strings.Builder
	if err := rates.Write(&written); err != nil || written.String() != golden(t) {
		t.Errorf("wrote %s with the error %v", &written, err)
	}
}

func TestABadFileNamesItsLineAndCause(t *testing.T) {
	good := golden(t)
	for _, c := range []struct{ old, edited, want string }{
		{good, "", "line 1: it is not a file from"},
		{good, "time,item\n1,a\n", "line 1: it is not a file from"},
		{`"version":1`, `"version":2`, "line 1: version 2 is unknown"},
		{`["v1","v2"]`, `[]`, "line 1: it names no sites"},
		{`[2,0,`, `[-2,0,`, "line 1: a rhythm has a negative"},
		{`"titles":2`, `"titles":3`, "was it cut short?"},
		{`[0.25,0.75]`, `[1]`, "line 2: shares must be 2 numbers"},
		{`"tau":2`, `"tau":0`, "line 2: a curve needs a positive tau"},
		{`"from":172800`, `"from":999999`, "line 2: a spell's times"},
		{`"t2"`, `"t1"`, `line 3: the item "t1" is empty or repeated`},
		{`"per_day":6`, `"per_day":-6`, "line 3: a spell has a negative"},
		{`"per_day":6}]}`, `"per_d`, "line 3: unexpected end"},
		{`t2`, strings.Repeat("x", maxLineBytes), "line 3: it is longer than"},
	} {
		_, err := Read(strings.NewReader(strings.Replace(good, c.old, c.edited, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %.30s the error is %v, want %q", c.edited, err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(golden(f), int64(2*Day))
	f.Fuzz(func(t *testing.T, text string, time int64) {
		rates, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		var written bytes.Buffer
		if err := rates.Write(&written); err != nil {
			t.Fatal(err)
		}
		again, err := Read(&written)
		if err != nil {
			t.Fatalf("what was written cannot be read: %v", err)
		}
		for name, title := range rates.Titles {
			for site := -1; site < len(rates.Sites); site++ {
				rate := rateOf(rates, title, site, time)
				if !(rate >= 0) || math.IsInf(rate, 0) || rate != rateOf(again, again.Titles[name], site, time) {
					t.Fatalf("%q at site %d has the rate %v", name, site, rate)
				}
			}
		}
	})
}

// rateOf is a title's trend times its rhythm.
func rateOf(rates *Rates, title *Title, site int, time int64) float64 {
	if title == nil {
		return 0
	}
	return rates.Trend(title, site, time) * rates.Rhythms[title.Category].At(time)
}
