package settop

import (
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

func TestParsingHours(t *testing.T) {
	for text, want := range map[string]string{DefaultPeak: "19:00-23:00", "22-02": "22:00-02:00", "0-24": "00:00-24:00"} {
		hours, err := ParseHours(text)
		coretest.Must(t, err)
		coretest.Equal(t, hours.String(), want)
	}
	for _, text := range []string{"", "19", "19-", "-3", "7-7", "24-3", "3-25", "19:30-23", "1-2-3", "evening"} {
		if hours, err := ParseHours(text); err == nil {
			t.Errorf("%q was read as %v", text, hours)
		}
	}
}

func TestSecondsWithinHours(t *testing.T) {
	const hour = hourSeconds
	berlin, err := time.LoadLocation("Europe/Berlin")
	coretest.Must(t, err)
	india := time.FixedZone("", 5*hour+hour/2)
	clocksGoForward := time.Date(2026, time.March, 29, 0, 0, 0, 0, berlin).Unix()
	for name, c := range map[string]struct {
		hours              Hours
		zone               *time.Location
		from, length, want int64
	}{
		"two evenings":          {Hours{19, 23}, time.UTC, coretest.Midnight, 48 * hour, 8 * hour},
		"across the end":        {Hours{19, 23}, time.UTC, coretest.At(0, 22, 50), hour, 600},
		"over midnight":         {Hours{22, 2}, time.UTC, coretest.At(0, 21, 0), 6 * hour, 4 * hour},
		"a half-hour zone":      {Hours{19, 23}, india, coretest.At(0, 13, 0), hour, hour / 2},
		"an hour that is short": {Hours{1, 4}, berlin, clocksGoForward, 12 * hour, 2 * hour},
	} {
		if got := c.hours.seconds(c.zone, c.from, c.from+c.length); got != c.want {
			t.Errorf("%s: %d seconds, want %d", name, got, c.want)
		}
	}
}
