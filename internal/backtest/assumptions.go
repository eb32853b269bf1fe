package backtest

import (
	"fmt"
	"time"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/trace/logs"
)

// tolerance is the share of traffic that may be unexplained without a warning.
const tolerance = 0.05

// NewMeter returns a meter of the log's own cache status, for Annotate. It has the prices of the topology, once that is set.
func (c *Config) NewMeter() *logged.Meter {
	meter := logged.NewMeter(int64(c.Warmup/time.Second), c.Slice)
	if len(c.Topologies) > 0 {
		meter.Price(c.Topologies[0])
	}
	return meter
}

// Annotate gives a report what the log's own cache did, what was assumed, and any reason not to believe it.
func (c *Config) Annotate(report *result.Report, history History, today *logged.Totals) {
	report.Logged, report.InventedLinks = today, c.basis.inventedLinks
	report.NamedCapacity = c.basis.named
	if c.basis.defaultShare {
		report.Assume(fmt.Sprintf("the capacity %s is %s of the catalog, which is every item asked for (see --capacity)",
			report.Size(float64(report.Results[0].Capacity)), DefaultCapacity))
	}
	if c.basis.inventedLinks {
		report.Assume("the sites are on a ring, so nothing is said of links or of the origin's share (see --topology)")
	}
	ranged := false
	if in, ok := history.(*logs.Input); ok {
		summary := in.Summary()
		ranged = summary.Ranged > 0
		report.Assume(fmt.Sprintf("sizes are %v", summary.Sizes))
		report.Assumed = append(report.Assumed, summary.Assumptions()...)
		report.Warnings = append(report.Warnings, summary.Warnings()...)
		if ranged && c.Slice == 0 && summary.Sizes.Largest > 0 {
			report.Warn("without a file's size, each range past the last makes --slice none fetch it again: log Content-Range, or give a --catalog")
		}
	}
	report.Assume(fmt.Sprintf("a fill moves %s, however little of it the viewer takes", c.fillUnit(ranged)))
	if today != nil {
		c.annotateLogged(report, today)
	}
	if report.Priced() {
		c.annotatePrices(report)
	}
}

func (c *Config) annotatePrices(report *result.Report) {
	if report.Logged.Comparable() {
		report.Assume("for today's cost, each miss in the log came from the origin by the shortest path, at its bandwidth, and was written to disk")
	}
	if c.Warmup == 0 {
		report.Assume("a month is 30 days at the pace of the whole run, the filling of empty caches included (see --warmup)")
	} else {
		report.Assume("a month is 30 days at the pace of the time after the warm-up")
	}
	if report.Days() < 1 {
		report.Warn("the run counts less than a day, so a month's cost is a guess: it misses a part of the daily cycle")
	}
	if first := c.Topologies[0]; c.last != nil && first.Priced() && first.Currency != c.last.Currency {
		report.Warn(fmt.Sprintf("the currency changes from %q to %q, and the cost adds up amounts in both: use --from", first.Currency, c.last.Currency))
	}
}

func (c *Config) fillUnit(ranged bool) string {
	switch {
	case c.Segment > 0:
		return "a whole segment"
	case ranged && c.Slice > 0:
		return fmt.Sprintf("a whole file, or a whole slice of %s if the file is asked for in ranges (see --slice)", units.FormatSize(float64(c.Slice)))
	}
	return "the whole file"
}

func (c *Config) annotateLogged(report *result.Report, today *logged.Totals) {
	if unknown := float64(today.UnknownBytes) / float64(today.UnknownBytes+today.DeliveredBytes); unknown > tolerance {
		report.Warn(fmt.Sprintf("%.0f%% of the bytes have no cache status, and are left out of what your cache moves today", 100*unknown))
	}
	if !today.Comparable() {
		return
	}
	for _, kind := range []struct {
		miss string
		unit logged.Unit
	}{{"a miss that is cut short", today.CutShort}, {"a miss on a range", today.Ranges}} {
		if kind.unit == logged.Delivered {
			report.Assume(fmt.Sprintf("for %s your cache fetches only %s, as its later hits show no more: today's traffic is at least this", kind.miss, kind.unit))
		} else if kind.unit != "" {
			report.Assume(fmt.Sprintf("for %s your cache fetches %s, as its later hits show", kind.miss, kind.unit))
		}
	}
	if c.Warmup == 0 {
		report.Assume("every policy starts empty, where your cache may have been warm (see --warmup)")
	}
	if c.basis.logged.capacity > 0 {
		today.Capacity = c.basis.logged.capacity
		c.annotateMatch(report, today)
	}
}

func (c *Config) annotateMatch(report *result.Report, today *logged.Totals) {
	size := report.Size(float64(today.Capacity))
	switch lru := float64(c.basis.logged.missBytes); {
	case lru > (1+tolerance)*float64(today.MissBytes):
		report.Warn(fmt.Sprintf("LRU misses more than your cache does even with room for everything (%s a site). "+
			"Yours was warm when the log began, or its sites share copies: add a longer --warmup", size))
	case today.Hits == 0:
		report.Warn("your cache has no hit at all, so its size cannot be told: check that the log is a cache's, or name your --capacity")
	case today.Ranges == logged.WholeFiles && c.Slice > 0:
		report.Warn(fmt.Sprintf("your cache fetches whole files, so it is larger than the %s a site with which LRU misses as much in slices: "+
			"name your --capacity, which --slice none would find", size))
	case lru < (1-tolerance)*float64(today.MissBytes):
		report.Warn(fmt.Sprintf("no size makes LRU miss as much as your cache does, and %s a site is only the nearest: name your --capacity", size))
	default:
		report.Assume(fmt.Sprintf("your cache holds %s a site, the size at which LRU misses as many bytes (see --capacity)", size))
	}
}
