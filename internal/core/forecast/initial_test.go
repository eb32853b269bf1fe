package forecast_test

import (
	"testing"
	"time"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func instant(t *testing.T, text string) int64 {
	t.Helper()
	parsed, err := time.Parse("2006-01-02 15:04 -0700", text)
	coretest.Must(t, err)
	return parsed.Unix()
}

func TestTheInitialPredictionWeighsTheSameMinuteOfSevenDays(t *testing.T) {
	s := newScene(t, "")
	for day, requests := range []int{100, 10, 1, 2, 3, 4, 5, 20} {
		s.request(at(int64(day), 19, 59), "x", 7)
		s.request(at(int64(day), 20, 0)+59, "x", requests)
		s.request(at(int64(day), 20, 1), "x", 2)
		s.restart()
	}
	s.tick(at(8, 20, 0))
	// 0.3 × 10 + 0.08 × (1 + 2 + 3 + 4 + 5) + 0.3 × 20. The 100 of eight days ago does not count.
	coretest.Near(t, s.initial("a", "x", 1), 10.2)
	coretest.Near(t, s.initial("a", "x", 60), 12.2)
	coretest.Near(t, s.initial("b", "x", 60), 0)
}

func TestAShortHistoryRenormalisesTheWeights(t *testing.T) {
	s := newScene(t, "")
	s.request(at(0, 20, 0), "x", 19)
	coretest.Near(t, s.initial("a", "x", 60), 0)
	s.request(at(1, 19, 50), "y", 5)
	s.request(at(1, 20, 0), "x", 38)
	coretest.Near(t, s.initial("a", "x", 1), 19)
	s.tick(at(2, 19, 30))
	coretest.Near(t, s.initial("a", "x", 60), 34) // (0.3 × 38 + 0.08 × 19) / 0.38
	coretest.Near(t, s.initial("a", "y", 60), 5)  // 19:50 has only one day behind it
}

func TestTheSameMinuteIsOnLocalClocks(t *testing.T) {
	for _, c := range []struct {
		zone, yesterday, today string
		want                   float64
	}{
		{"Europe/Berlin", "2026-03-28 20:00 +0100", "2026-03-29 20:00 +0200", 6},
		{"Europe/Berlin", "2026-10-24 20:00 +0200", "2026-10-25 20:00 +0100", 6},
		{"UTC", "2026-03-28 20:00 +0100", "2026-03-29 20:00 +0200", 0},
	} {
		s := newScene(t, c.zone)
		s.tick(instant(t, c.yesterday) - 2*3600)
		s.request(instant(t, c.yesterday), "x", 6)
		s.tick(instant(t, c.today))
		coretest.Near(t, s.initial("a", "x", 1), c.want)
	}
}

func TestEpochsFollowLocalClocks(t *testing.T) {
	const hour, day = forecast.Hour, forecast.Day
	for _, c := range []struct {
		zone, now     string
		length, start int64
		from          string
		minutes       int64
	}{
		{"UTC", "2026-01-05 11:59 +0000", 6 * hour, 0, "2026-01-05 06:00 +0000", 6 * hour},
		{"UTC", "2026-01-05 12:00 +0000", 6 * hour, 0, "2026-01-05 12:00 +0000", 6 * hour},
		{"UTC", "2026-01-05 05:59 +0000", day, 6 * hour, "2026-01-04 06:00 +0000", day},
		{"UTC", "1970-01-01 00:00 +0000", day, 6 * hour, "1969-12-31 06:00 +0000", day},
		{"Asia/Kathmandu", "2026-01-05 00:10 +0545", day, 0, "2026-01-05 00:00 +0545", day},
		{"Europe/Berlin", "2026-03-29 01:00 +0100", day, 0, "2026-03-29 00:00 +0100", 23 * hour},
		{"Europe/Berlin", "2026-03-29 12:00 +0200", day, 0, "2026-03-29 00:00 +0100", 23 * hour},
		{"Europe/Berlin", "2026-10-25 02:30 +0100", 6 * hour, 0, "2026-10-25 00:00 +0200", 7 * hour},
	} {
		zone, err := time.LoadLocation(c.zone)
		coretest.Must(t, err)
		if got, want := forecast.Period(zone, instant(t, c.now)/60, c.length, c.start), span(instant(t, c.from), c.minutes); got != want {
			t.Errorf("%+v: got %v, want %v", c, got, want)
		}
	}
}

// Santiago and Havana change their clocks at midnight, and Lord Howe by half an hour.
func TestDaysTileAYearInAwkwardZones(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/Santiago", "America/Havana", "Australia/Lord_Howe", "Asia/Beirut"} {
		zone, err := time.LoadLocation(name)
		coretest.Must(t, err)
		for _, start := range []int64{0, 2*forecast.Hour + 30} {
			last := forecast.Period(zone, coretest.Midnight/60, forecast.Day, start)
			for minute := int64(coretest.Midnight / 60); minute < at(365, 0, 0)/60; minute += 15 {
				day := forecast.Period(zone, minute, forecast.Day, start)
				if !day.Has(minute) || (day != last && day.From != last.To) || day.Len() < 23*forecast.Hour {
					t.Errorf("%s, from minute %d, at %v: %v follows %v", name, start, time.Unix(minute*60, 0).In(zone), day, last)
					break
				}
				last = day
			}
		}
	}
}

func TestAnAnnouncementIsSpreadOverTheSitesAndADay(t *testing.T) {
	s := newScene(t, "")
	announce := func(requests float64) {
		s.observe(s.Event(model.Announce, "origin", "premiere", 10, &model.Detail{Minute: at(0, 12, 0) / 60, Requests: requests}))
	}
	announce(9999)
	announce(480) // replaces the first: 10 an hour at each of two sites
	coretest.Near(t, s.initial("b", "premiere", 60), 0)
	s.restart()
	s.tick(at(0, 11, 30))
	coretest.Near(t, s.initial("b", "premiere", 60), 5)
	s.tick(at(1, 11, 0))
	coretest.Near(t, s.initial("a", "premiere", 600), 10)
}
