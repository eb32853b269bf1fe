package logged_test

import (
	"testing"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

const hit, miss = trace.CacheHit, trace.CacheMiss

// part is a range of a file of 1,000 bytes, whose slices are 100.
func part(offset, bytes int64, cache trace.CacheStatus) trace.Request {
	return trace.Request{Item: "f", Size: 1000, Offset: offset, Ranged: true, Bytes: bytes, Cache: cache}
}

func start(bytes int64, cache trace.CacheStatus) trace.Request {
	return trace.Request{Item: "f", Size: 1000, Bytes: bytes, Cache: cache}
}

func totalsOf(warmup int64, rows ...trace.Request) *logged.Totals {
	meter := logged.NewMeter(warmup, 100)
	for i := range rows {
		rows[i].Time += int64(i)
	}
	meter.Observe(rows)
	return meter.Totals()
}

func TestTotalsLeaveOutTheWarmUpAndRowsWithoutAStatus(t *testing.T) {
	got := totalsOf(1, start(1000, miss), start(1000, hit), start(1000, miss), start(30, trace.CacheUnknown))
	coretest.Equal(t, *got, logged.Totals{Hits: 1, MissBytes: 1000, Requests: 2, DeliveredBytes: 2000, HitBytes: 1000, UnknownBytes: 30})
	coretest.Equal(t, got.Comparable(), true)
	coretest.Equal(t, totalsOf(0, start(5, hit), start(9, trace.CacheUnknown)).Comparable(), false)
	coretest.Equal(t, totalsOf(0, start(9, trace.CacheUnknown)), nil)
}

func TestLaterHitsShowWhatAMissFetched(t *testing.T) {
	elsewhere := part(500, 50, hit)
	elsewhere.Site = "other"
	for name, c := range map[string]struct {
		rows []trace.Request
		want int64
	}{
		"a download that goes on after the viewer":  {[]trace.Request{start(40, miss), start(900, hit)}, 1000},
		"one that stops with the viewer":            {[]trace.Request{start(40, miss), start(30, hit), start(900, miss)}, 940},
		"a whole file for a range":                  {[]trace.Request{part(0, 2, miss), part(0, 50, hit), part(700, 50, hit)}, 1000},
		"a whole file that is read in order":        {[]trace.Request{part(0, 70, miss), part(70, 70, hit), part(140, 70, hit)}, 1000},
		"slices":                                    {[]trace.Request{part(0, 40, miss), part(40, 40, hit), part(80, 40, miss), part(950, 50, miss)}, 300},
		"slices, of which the first has the status": {[]trace.Request{part(0, 40, miss), part(40, 40, hit), part(80, 40, hit), part(500, 40, miss)}, 200},
		"slices, beside a viewer of cached ones":    {[]trace.Request{part(0, 100, miss), part(700, 50, hit), part(100, 100, miss), part(750, 50, hit)}, 200},
		"ranges as they are":                        {[]trace.Request{part(0, 40, miss), part(40, 40, miss), part(80, 40, miss)}, 120},
		"another site's hit":                        {[]trace.Request{part(0, 40, miss), elsewhere}, 40},
	} {
		if got := totalsOf(0, c.rows...); got.MissBytes != c.want {
			t.Errorf("%s: got %+v, want %d", name, got, c.want)
		}
	}
}
