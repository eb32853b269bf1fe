package report

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot/plotter"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/topology"
)

const (
	boundName = "lower bound (knows the future)"
	// maxSteps is about what a figure of the page's width can show of a timeline.
	maxSteps = 400
)

// figures draws a run.
type figures struct {
	words
	colours colours
	layout  *chart.Layout
}

// mark prints a round value without the zeros after its point.
func mark(format func(float64) string) func(float64) string {
	return func(value float64) string {
		number, unit, _ := strings.Cut(format(value), " ")
		if strings.Contains(number, ".") {
			number = strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
		}
		if value == 0 {
			return number
		}
		return number + " " + unit
	}
}

// yardstick is what the opening figures compare the policies by.
type yardstick struct {
	name string
	axis chart.Axis
	of   func(*result.Result) float64
	// These two may be nil.
	today *float64
	bound func(*result.Bound) float64
}

func (f figures) missTraffic() yardstick {
	y := yardstick{
		name: "Miss traffic", axis: chart.Axis{Label: "Miss traffic " + f.period, Format: mark(f.amount)},
		of:    func(r *result.Result) float64 { return float64(r.MissBytes) / f.days },
		bound: func(b *result.Bound) float64 { return float64(b.MissBytes) / f.days },
	}
	if f.challenger != nil {
		y.today = new(float64(f.today.MissBytes) / f.days)
	}
	return y
}

// comparisonFigure has Sweep for a run of several capacities, and Single otherwise.
type comparisonFigure struct {
	Sweep  *chart.Lines
	Single *chart.Bars
}

func (f figures) compare(y yardstick, main *ranking, all []*ranking) comparisonFigure {
	if len(all) > 1 {
		return comparisonFigure{Sweep: f.againstCapacity(y, main, all)}
	}
	return comparisonFigure{Single: f.atCapacity(y, main)}
}

// againstCapacity needs two capacities or more.
func (f figures) againstCapacity(y yardstick, main *ranking, all []*ranking) *chart.Lines {
	lines := &chart.Lines{
		Name: y.name + " against capacity", Wide: true, Y: y.axis,
		X: chart.Axis{Label: "Capacity of each site", Format: mark(f.amount), Log: all[0].capacity > 0},
	}
	bound := chart.Series{Name: boundName, Colour: chart.Ink, Dashed: true}
	for _, s := range all {
		lines.X.Marks = append(lines.X.Marks, float64(s.capacity))
		if s.bound != nil && y.bound != nil {
			bound.Points = append(bound.Points, plotter.XY{X: float64(s.capacity), Y: y.bound(s.bound)})
		}
	}
	var faint []chart.Series
	for _, policy := range main.ranked {
		series := f.series(policy)
		for _, s := range all {
			if r := s.find(policy.Policy); r != nil {
				series.Points = append(series.Points, plotter.XY{X: float64(s.capacity), Y: y.of(r)})
			}
		}
		if series.Colour == chart.Faint {
			faint = append(faint, series)
		} else {
			lines.Series = append(lines.Series, series)
		}
	}
	if len(bound.Points) > 0 {
		lines.Series = append(lines.Series, bound)
	}
	if y.today != nil {
		today := *y.today
		ends := plotter.XYs{{X: float64(all[0].capacity), Y: today}, {X: float64(all[len(all)-1].capacity), Y: today}}
		lines.Series = append(lines.Series, chart.Series{Name: result.TodayName, Colour: chart.Ink, Points: ends})
	}
	lines.Series = append(lines.Series, faint...)
	return lines
}

// atCapacity takes the place of againstCapacity in a run of one capacity.
func (f figures) atCapacity(y yardstick, s *ranking) *chart.Bars {
	bars := &chart.Bars{Name: y.name + " of each policy", X: y.axis}
	if s.bound != nil && y.bound != nil {
		bars.Bars = append(bars.Bars, chart.Bar{Name: boundName, Colour: chart.Ink, Value: y.bound(s.bound)})
	}
	if y.today != nil {
		bars.Bars = append(bars.Bars, chart.Bar{Name: result.TodayName, Colour: chart.Ink, Value: *y.today})
	}
	for _, r := range slices.SortedStableFunc(slices.Values(s.ranked), func(a, b *result.Result) int { return cmp.Compare(y.of(a), y.of(b)) }) {
		bars.Bars = append(bars.Bars, chart.Bar{Name: label(r), Colour: f.colours.of(r), Value: y.of(r)})
	}
	return bars
}

func (f figures) series(r *result.Result) chart.Series {
	return chart.Series{Name: label(r), Colour: f.colours.of(r), Dashed: r.KnowsFuture}
}

// with adds a series for each featured policy that has points. It returns nil if none has.
func (f figures) with(lines chart.Lines, s *ranking, points func(*result.Result) plotter.XYs) *chart.Lines {
	for _, r := range f.colours.featured(s) {
		series := f.series(r)
		series.Points = points(r)
		if len(series.Points) > 0 {
			lines.Series = append(lines.Series, series)
		}
	}
	if len(lines.Series) == 0 {
		return nil
	}
	return &lines
}

func (f figures) overTime(s *ranking) *chart.Lines {
	lines := chart.Lines{
		Name: "Miss traffic over time", Wide: true,
		X: chart.Axis{Format: f.moment, Zone: f.zone}, Y: chart.Axis{Format: mark(f.speed)},
	}
	merged := 1
	if timeline := s.leader().Timeline; timeline != nil {
		merged = stepsMerged(timeline)
		lines.Y.Label = "Mean over " + span(timeline.Step*int64(merged))
	}
	return f.with(lines, s, func(r *result.Result) (points plotter.XYs) {
		if r.Timeline == nil {
			return nil
		}
		at := r.Timeline.Start
		for run := range slices.Chunk(r.Timeline.Miss, merged) {
			var sum float64
			for _, rate := range run {
				sum += rate
			}
			points = append(points, plotter.XY{X: float64(at), Y: f.pace(sum / float64(len(run)))})
			at += r.Timeline.Step * int64(len(run))
		}
		return points
	})
}

// stepsMerged is how many steps make one point: enough to fit, and a round span if one is near.
func stepsMerged(timeline *result.Timeline) int {
	least := max(1, (len(timeline.Miss)+maxSteps-1)/maxSteps)
	for merged := least; merged <= 2*least; merged++ {
		if seconds := timeline.Step * int64(merged); seconds > 0 && (3600%seconds == 0 || seconds%3600 == 0) {
			return merged
		}
	}
	return least
}

func span(seconds int64) string {
	switch {
	case seconds%86400 == 0:
		return plural(int(seconds/86400), "day")
	case seconds%3600 == 0:
		return plural(int(seconds/3600), "hour")
	case seconds%60 == 0:
		return plural(int(seconds/60), "minute")
	}
	return plural(int(seconds), "second")
}

func (f figures) flows(s *ranking) *chart.Lines {
	lines := chart.Lines{
		Name: "Concurrent flows", Steps: true,
		X: chart.Axis{Label: "At least this many at once", Format: chart.Count, Whole: true},
		Y: chart.Axis{Format: tinyShare, Log: true},
	}
	return f.with(lines, s, func(r *result.Result) (points plotter.XYs) {
		if r.Load == nil {
			return nil
		}
		for _, point := range r.Load.Flows.CCDF {
			if point.Share > 0 {
				points = append(points, plotter.XY{X: float64(point.Count), Y: min(point.Share, 1)})
			}
		}
		return points
	})
}

func (f figures) writes(s *ranking) *chart.Lines {
	lines := chart.Lines{
		Name: "Writes per day",
		X:    chart.Axis{Label: "Day", Format: f.date, Zone: f.zone, Whole: true},
		Y:    chart.Axis{Label: "Written at all sites", Format: mark(f.amount), Whole: true},
	}
	return f.with(lines, s, func(r *result.Result) (points plotter.XYs) {
		for _, day := range r.Days {
			if start, err := time.ParseInLocation(time.DateOnly, day.Date, f.zone); err == nil {
				points = append(points, plotter.XY{X: float64(start.Unix()), Y: float64(day.WriteBytes)})
			}
		}
		return points
	})
}

type network struct {
	Policy, Busiest string
	SVG             template.HTML
}

// networks draws the best policy beside LRU, or beside the next best, on one scale. It also returns
// the top of that scale.
func (f figures) networks(s *ranking) ([]network, string) {
	shown := []*result.Result{s.leader()}
	other := s.first(func(r *result.Result) bool { return r != shown[0] && !r.KnowsFuture })
	if s.lru != shown[0] {
		other = cmp.Or(s.lru, other)
	}
	top := max(1, shown[0].BottleneckBytes)
	if other != nil {
		shown, top = append(shown, other), max(top, other.BottleneckBytes)
	}
	var networks []network
	for _, r := range shown {
		networks = append(networks, network{Policy: label(r), Busiest: f.daily(r.BottleneckBytes), SVG: f.network(r, top)})
	}
	return networks, f.daily(top)
}

func (f figures) network(r *result.Result, top int64) template.HTML {
	topo := f.layout.Topology()
	links, sites := map[string]result.Link{}, map[string]string{}
	for _, link := range r.Links {
		links[link.From+">"+link.To] = link
	}
	for _, site := range r.Sites {
		sites[site.Name] = fmt.Sprintf("\n%s hits\n%s missed %s", chart.Percent(site.HitRatio), f.daily(site.MissBytes), f.period)
	}
	return f.layout.Network("Link load under "+r.Policy, func(id topology.LinkID) chart.LinkLoad {
		link := links[topo.LinkName(id)]
		hint := fmt.Sprintf("%s\n%s %s", topo.LinkName(id), f.daily(link.Bytes), f.period)
		if link.Load != nil {
			hint += fmt.Sprintf("\n%s at the 95th percentile\n%s at the peak", f.rate(link.Load.P95), f.rate(link.Load.Peak))
		}
		return chart.LinkLoad{Share: float64(link.Bytes) / float64(top), Hint: hint}
	}, func(id topology.SiteID) chart.SiteState {
		return chart.SiteState{Hint: topo.Sites[id].Name + sites[topo.Sites[id].Name]}
	})
}
