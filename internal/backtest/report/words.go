package report

import (
	"fmt"
	"slices"
	"time"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/chart"
)

// words put a run's quantities as a reader would say them.
type words struct {
	report    *result.Report
	unitSizes bool
	// days divides totals into daily ones. It is 1 for a run shorter than a day, which stays whole.
	days   float64
	period string
	// perSite follows a capacity.
	perSite       string
	zone          *time.Location
	inventedLinks bool
	// challenger is nil unless the page compares it with today, which is the operator's own cache.
	challenger *result.Result
	today      *logged.Totals
}

func newWords(report *result.Report) words {
	w := words{report: report, unitSizes: report.UnitSizes, days: 1, period: "in all", perSite: "at each site", zone: report.Topology.Zone}
	w.inventedLinks, w.challenger, w.today = report.InventedLinks, report.Challenger(), report.Logged
	if report.Days() >= 1 {
		w.days, w.period = report.Days(), "a day"
	}
	if sites := report.Results[0].Sites; slices.ContainsFunc(sites, func(s result.Site) bool { return s.Capacity != sites[0].Capacity }) {
		w.perSite = "at the average site"
	}
	return w
}

// amount is bytes, or items where the trace has no sizes.
func (w words) amount(bytes float64) string {
	switch {
	case !w.unitSizes:
		return units.FormatSize(bytes)
	case bytes == 1:
		return "1 item"
	}
	return chart.Count(bytes) + " items"
}

// size prints a capacity, which is usually round.
func (w words) size(bytes int64) string { return mark(w.amount)(float64(bytes)) }

func (w words) daily(bytes int64) string { return w.amount(float64(bytes) / w.days) }

// pace converts bits a second to the unit in which speed prints it.
func (w words) pace(bits float64) float64 {
	if w.unitSizes {
		return bits / 8 * 3600
	}
	return bits
}

func (w words) speed(pace float64) string {
	if w.unitSizes {
		return chart.Count(pace) + " items/h"
	}
	return units.FormatRate(pace)
}

func (w words) rate(bits float64) string { return w.speed(w.pace(bits)) }

func (w words) moment(seconds float64) string {
	return time.Unix(int64(seconds), 0).In(w.zone).Format("2 Jan 2006 15:04")
}

func (w words) date(seconds float64) string {
	return time.Unix(int64(seconds), 0).In(w.zone).Format("Mon 2 Jan 2006")
}

// tinyShare prints a share that may be far below one percent.
func tinyShare(share float64) string {
	if share < 0.5e-6 {
		return fmt.Sprintf("%.2g%%", 100*share)
	}
	return chart.Count(100*share) + "%"
}

// saving is the share of other's miss traffic that r avoids.
func saving(r, other *result.Result) float64 {
	if other.MissBytes == 0 {
		return 0
	}
	return 1 - float64(r.MissBytes)/float64(other.MissBytes)
}

func comparison(r, other *result.Result) string {
	return result.Comparison(r.MissBytes, other.MissBytes)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%s %ss", chart.Count(float64(n)), noun)
}
