package cell

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

const instant = 1767323045 // 2026-01-02T03:04:05Z

func TestSpellingsOfOneInstant(t *testing.T) {
	for _, text := range []string{
		"1767323045", "1767323045.999", "1767323045,5", "1767323045999", "1767323045999999", "1767323045999999999", "1767323045999.5",
		"1,767,323,045", "1.767.323.045", "1 767 323 045", "1.767323045E+09", "1.767323045e12",
		"2026-01-02T03:04:05Z", "2026-01-02t03:04:05.999999999z", "2026-01-02 03:04:05", "2026-01-02 03:04:05,123", "2026/01/02 03:04:05",
		"2026-01-02T08:34:05+05:30", "2026-01-01T22:04:05-0500", "2026-01-02 04:04:05+01", "2026-01-02 04:04:05 +0100 CET",
		"2026-01-02T03:04:05GMT", "2026-01-02 03:04:05 UTC", "2026-01-02T04:04:05+01:00[Europe/Berlin]", "20260102030405", "20260102T030405Z",
		"02/Jan/2026:03:04:05 +0000", "[01/Jan/2026:19:04:05 -0800]", "2-Jan-26 3:04:05", "2 January 2026 3:04:05\u202fAM",
		"Fri, 02 Jan 2026 03:04:05 GMT", "Fri Jan  2 03:04:05 2026", "Thu Jan 1 22:04:05 EST 2026", "Jan 1, 2026 @ 10:04:05 PM -05:00",
		"Fri Jan 02 2026 04:04:05 GMT+0100 (Central European Time)", "02.01.2026 03:04:05",
	} {
		if got, err := new(Times).Parse(text); got != instant || err != nil {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
}

func TestRefusedTimes(t *testing.T) {
	for cause, texts := range map[string][]string{
		"not a time":       {"", "soon", "-5", "03:04:05", "2026-01", "Jan 2 03:04:05", "2026-01-02T03:4", "2026-01-02T03:04:05+99:00", "2026-01-02T03:04:05 é"},
		"not a real date":  {"2026-02-30", "2026-13-01", "2026-01-02T24:00:00Z", "2026-01-00", "13/13/2026"},
		"before 1970":      {"1969-12-31T23:59:59Z", "9999-01-01", "99999999999999999999"},
		"--timezone":       {"2026-01-02 03:04:05 IST"},
		"--date-order":     {"01/02/2026", "1-2-26 3:04 PM"},
		"--time-unit days": {"46024.12783565"},
	} {
		for _, text := range texts {
			if got, err := new(Times).Parse(text); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%q: got %d, %v, want %q", text, got, err, cause)
			}
		}
	}
}

func TestTimesInSequence(t *testing.T) {
	berlin, _ := ParseZone("Europe/Berlin")
	india, _ := ParseZone("+05:30")
	for name, c := range map[string]struct {
		times Times
		texts []string
		want  string // the last of them
	}{
		"stated order":      {Times{Order: MonthFirst}, []string{"01/02/2026 12:00 AM"}, "2026-01-02T00:00:00Z"},
		"day first, seen":   {Times{}, []string{"01/01/2026", "13/01/2026", "01/02/2026 12:30 PM"}, "2026-02-01T12:30:00Z"},
		"month first, seen": {Times{}, []string{"01/13/2026", "01/02/2026"}, "2026-01-02T00:00:00Z"},
		"summer":            {Times{Zone: berlin}, []string{"2026-07-01 12:00"}, "2026-07-01T10:00:00Z"},
		"own zone wins":     {Times{Zone: berlin}, []string{"2026-07-01T12:00Z"}, "2026-07-01T12:00:00Z"},
		"after the change":  {Times{Zone: berlin}, []string{"2026-03-29 03:30"}, "2026-03-29T01:30:00Z"},
		"hour's first run":  {Times{Zone: berlin}, []string{"2026-10-25 01:59", "2026-10-25 02:50", "2026-10-25 02:49"}, "2026-10-25T00:49:00Z"},
		"hour's second run": {Times{Zone: berlin}, []string{"2026-10-25 02:59", "2026-10-25 02:01", "2026-10-25 02:40"}, "2026-10-25T01:40:00Z"},
		"offset as zone":    {Times{Zone: india}, []string{"2026-01-02 05:30 IST"}, "2026-01-02T00:00:00Z"},
		"stated unit":       {Times{Unit: time.Millisecond}, []string{"61500"}, "1970-01-01T00:01:01Z"},
		"spreadsheet days":  {Times{Unit: SpreadsheetDays}, []string{"46024.12783565"}, "2026-01-02T03:04:05Z"},
	} {
		var got int64
		var err error
		for _, text := range c.texts {
			got, err = c.times.Parse(text)
		}
		if spelled := time.Unix(got, 0).UTC().Format(time.RFC3339); spelled != c.want || err != nil {
			t.Errorf("%s: got %s, %v", name, spelled, err)
		}
	}
}

func TestNumbers(t *testing.T) {
	const ambiguous, refused = -1, -2
	point, semicolons := Numbers{Decimal: '.'}, Numbers{Usual: ','}
	for _, c := range []struct {
		numbers Numbers
		whole   bool
		texts   []string
		want    float64 // the last of them
	}{
		{point, false, []string{"1.234"}, 1.234},
		{point, false, []string{"1,234"}, 1234},
		{point, false, []string{"12,5"}, 12.5},
		{point, false, []string{"1,234,567.5"}, 1234567.5},
		{point, false, []string{"12,34,567"}, 1234567},
		{point, false, []string{"+1.5E+03"}, 1500},
		{point, false, []string{"１２"}, 12},
		{point, false, []string{"1’234"}, 1234},
		{semicolons, false, []string{"1,234"}, 1.234},
		{semicolons, false, []string{"1.234,5"}, 1234.5},
		{semicolons, false, []string{"1\u00a0234,567"}, 1234.567},
		{semicolons, false, []string{"0.234"}, 0.234},
		{semicolons, false, []string{"1.234"}, ambiguous},
		{semicolons, false, []string{"2,5", "1.234"}, 1234},
		{semicolons, false, []string{"1.000.000", "1.234"}, 1234},
		{semicolons, false, []string{"2.5", "1.234"}, 1.234},
		{semicolons, true, []string{"1.234"}, 1234},
		{semicolons, true, []string{"500,000"}, ambiguous},
		{point, false, []string{"1.2.3"}, refused},
		{point, false, []string{"12 5"}, refused},
		{point, false, []string{"-1"}, refused},
		{point, false, []string{"inf"}, refused},
		{point, false, []string{"1e999"}, refused},
		{point, false, []string{"0x10"}, refused},
		{point, false, []string{"."}, refused},
	} {
		var got float64
		var err error
		for _, text := range c.texts {
			got, err = c.numbers.Parse(text, c.whole)
		}
		if _, open := errors.AsType[AmbiguousError](err); open {
			got = ambiguous
		} else if err != nil {
			got = refused
		}
		if got != c.want {
			t.Errorf("%q: got %v (%v), want %v", c.texts, got, err, c.want)
		}
	}
}

func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2026-01-02T03:04:05.5+01:00", "02/Jan/2026:03:04:05 +0000", "1767323045123", "Fri Jan 2 3:04:05 PM EST 2026", "20260102T030405Z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := new(Times).Parse(text)
		if got < 0 || got >= MaxTime {
			t.Fatalf("got %d", got)
		}
		want, stdErr := time.Parse(time.RFC3339, text)
		_, offset := want.Zone()
		if stdErr == nil && want.Unix() >= 0 && want.Unix() < MaxTime && offset*offset <= 18*3600*18*3600 && err == nil && got != want.Unix() {
			t.Fatalf("got %d, and the standard library %d", got, want.Unix())
		}
	})
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"1.234,5", "1,234.5e3", "１２", "1 234"} {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, text string, whole bool) {
		if got, _ := (&Numbers{Usual: ','}).Parse(text, whole); got < 0 || math.IsInf(got, 0) || math.IsNaN(got) {
			t.Fatalf("got %v", got)
		}
		got, err := (&Numbers{Decimal: '.'}).Parse(text, whole)
		if want, stdErr := strconv.ParseFloat(text, 64); err == nil && stdErr == nil && got != want {
			t.Fatalf("got %v, and the standard library %v", got, want)
		}
	})
}
