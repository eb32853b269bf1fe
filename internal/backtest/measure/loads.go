package measure

import (
	"time"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// maxTimelineSteps is a week of intervals.
const maxTimelineSteps = 2016

// loads runs the fluid model by the calendar, and reads its gauges at the end of each interval and day.
type loads struct {
	network *network
	topo    *topology.Topology
	// gauges has the region's, then the cache sites', then the links'.
	gauges []*gauge

	start, from int64 // the start of the run, and the end of its warm-up
	counting    bool
	today       traffic.Window
	boundary    int64 // the end of the warm-up, or of the interval under way
	days        map[string][]*result.Load
	traffic     []sample
}

type sample struct {
	interval int64
	bytes    float64
}

func newLoads(topo *topology.Topology, start, warmup int64) *loads {
	n := newNetwork(topo)
	n.from = float64(warmup)
	l := &loads{
		network: n, topo: topo, gauges: []*gauge{&n.region},
		start: start, from: start + warmup, boundary: start + warmup, days: map[string][]*result.Load{},
	}
	for _, id := range topo.CacheSites() {
		l.gauges = append(l.gauges, &n.sites[id])
	}
	for id := range n.links {
		l.gauges = append(l.gauges, &n.links[id].gauge)
	}
	return l
}

func (l *loads) advance(now int64) {
	for l.boundary <= now {
		at := l.boundary
		l.closeInterval(at)
		if l.network.transfers.Len() == 0 { // nothing happens until now
			at = max(at, traffic.Interval(now)*topology.PeakSeconds)
		}
		if !l.counting {
			l.counting = true
			for _, g := range l.gauges {
				g.today = usage{}
			}
			l.openDay(at)
		} else if at >= l.today.To {
			l.closeDay()
			l.openDay(at)
		}
		l.boundary = min((traffic.Interval(at)+1)*topology.PeakSeconds, l.today.To)
	}
	l.network.advance(float64(now - l.start))
}

func (l *loads) closeInterval(at int64) {
	n := l.network
	n.advance(float64(at - l.start))
	for _, next := range n.finishes {
		n.settle(n.routes[next.ID])
	}
	if bytes := n.region.closeInterval(n.now); bytes > 0 && l.counting {
		l.traffic = append(l.traffic, sample{traffic.Interval(at - 1), bytes})
	}
	for _, g := range l.gauges[1:] {
		g.closeInterval(n.now)
	}
}

func (l *loads) openDay(at int64) {
	local := time.Unix(at, 0).In(l.topo.Zone)
	l.today = traffic.Window{From: max(l.from, traffic.Midnight(local, 0)), To: max(at+1, traffic.Midnight(local, 1))}
}

func (l *loads) closeDay() {
	var day []*result.Load
	for _, g := range l.gauges {
		day = append(day, g.closeDay(l.today))
	}
	l.days[date(l.today.From, l.topo)] = day
}

func date(at int64, topo *topology.Topology) string {
	return time.Unix(at, 0).In(topo.Zone).Format(time.DateOnly)
}

// finish stops the model at a time, with whatever is under way, and adds the loads to a result.
func (l *loads) finish(to int64, r *result.Result) {
	if to <= l.from {
		return
	}
	l.advance(to - 1)
	l.closeInterval(to)
	l.network.judgeOpenStreams()
	l.today.To = to
	l.closeDay()
	span := traffic.Window{From: l.from, To: to}
	var whole []*result.Load
	for _, g := range l.gauges {
		whole = append(whole, g.whole(span))
	}
	r.Load, r.Timeline = spread(whole, r.Sites, r.Links), l.timeline(span)
	for i := range r.Days {
		day := &r.Days[i]
		day.Load = spread(l.days[day.Date], day.Sites, day.Links)
	}
}

// spread gives sites and links their loads, which are in the order of the gauges, and returns the region's.
func spread(loads []*result.Load, sites []result.Site, links []result.Link) *result.Load {
	for i := range sites {
		sites[i].Load = loads[1+i]
	}
	for i := range links {
		links[i].Load = loads[1+len(sites)+i]
	}
	return loads[0]
}

func (l *loads) timeline(span traffic.Window) *result.Timeline {
	first, merged := traffic.Interval(span.From), (span.Intervals()-1)/maxTimelineSteps+1
	line := &result.Timeline{
		Start: first * topology.PeakSeconds, Step: merged * topology.PeakSeconds, Miss: make([]float64, (span.Intervals()-1)/merged+1),
	}
	for _, s := range l.traffic {
		step := (s.interval - first) / merged
		line.Miss[step] += span.Rate(s.bytes) / float64(min(merged, span.Intervals()-step*merged))
	}
	return line
}
