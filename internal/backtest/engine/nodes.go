package engine

import (
	"slices"
	"time"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// DefaultFlowDelay is how long after the end of a minute its flows enter the log. A replay can run
// this far ahead of the nodes and still decide the same.
const DefaultFlowDelay = time.Hour

// SimulatedNodes counts the flows on each link in each minute. A stream lasts as long as its session, and a
// fill as long as its slowest link needs. Bytes count in the minute in which a transfer ends, so no
// report gives away how long a session will last.
type SimulatedNodes struct {
	topo    *topology.Topology
	delay   int64
	started bool
	minute  int64
	active  int
	links   []linkMinute
	streams []*topology.Path // by session
	fills   []fill
	group   uint32
	crossed []topology.LinkID // by that group
	reports []model.Event
}

type linkMinute struct{ open, flows, bytes int64 }

type fill struct {
	lastMinute, size int64
	links            []topology.LinkID
}

// NewSimulatedNodes returns idle nodes whose reports are due the given time after their minute.
func NewSimulatedNodes(topo *topology.Topology, delay time.Duration) *SimulatedNodes {
	return &SimulatedNodes{topo: topo, delay: int64(delay / time.Second), links: make([]linkMinute, len(topo.Links))}
}

// Observe follows an event of the trace and the decisions that it led to.
func (n *SimulatedNodes) Observe(e *model.Event, decisions []model.Decision) {
	minute := forecast.Minute(e.Time)
	if n.started {
		n.closeBefore(minute)
	} else {
		n.started, n.minute = true, minute
	}
	if e.Kind == model.End {
		if path := model.At(&n.streams, e.Session); *path != nil {
			n.finish((*path).Links, e.Bytes)
			*path = nil
		}
	}
	for i := range decisions {
		switch d := &decisions[i]; {
		case d.Op == model.Stream && e.Session != 0:
			n.begin(d.Path.Links)
			*model.At(&n.streams, e.Session) = d.Path
		case d.Op == model.Stream:
			n.begin(d.Path.Links)
			n.finish(d.Path.Links, e.Bytes)
		case d.Op == model.Fill || d.Op == model.Prefetch:
			n.beginFill(d)
		}
	}
}

// Cutoff is the time before which every event must have been observed to call Due for a given time.
func (n *SimulatedNodes) Cutoff(time int64) int64 { return forecast.Minute(time-n.delay) * 60 }

// Due returns the Flow events that enter the log just before an event of the given time. They are
// the same whether or not events after the cutoff have been observed. Their offsets are not set.
func (n *SimulatedNodes) Due(time int64) []model.Event {
	cutoff := n.Cutoff(time) / 60
	if n.started {
		n.closeBefore(cutoff)
	}
	due := 0
	for due < len(n.reports) && n.reports[due].Minute < cutoff {
		due++
	}
	reports := n.reports[:due:due]
	n.reports = n.reports[due:]
	return reports
}

func (n *SimulatedNodes) begin(links []topology.LinkID) {
	n.active++
	for _, link := range links {
		n.links[link].open++
		n.links[link].flows++
	}
}

func (n *SimulatedNodes) finish(links []topology.LinkID, bytes int64) {
	n.active--
	for _, link := range links {
		n.links[link].open--
		n.links[link].bytes += bytes
	}
}

func (n *SimulatedNodes) beginFill(d *model.Decision) {
	links := d.Path.Links
	if d.Group != 0 {
		if d.Group != n.group {
			n.group, n.crossed = d.Group, n.crossed[:0]
		}
		links = slices.DeleteFunc(slices.Clone(links), func(link topology.LinkID) bool { return slices.Contains(n.crossed, link) })
		n.crossed = append(n.crossed, links...)
	}
	seconds := 0.0
	for _, link := range links {
		seconds = max(seconds, float64(d.Size)*8/float64(n.topo.Links[link].Bandwidth))
	}
	n.begin(links)
	n.fills = append(n.fills, fill{forecast.Minute(d.Time + int64(min(seconds, 24*3600))), d.Size, links})
}

// closeBefore reports the minutes before the given one.
func (n *SimulatedNodes) closeBefore(minute int64) {
	for n.minute < minute {
		n.fills = slices.DeleteFunc(n.fills, func(f fill) bool {
			if f.lastMinute <= n.minute {
				n.finish(f.links, f.size)
			}
			return f.lastMinute <= n.minute
		})
		for id, link := range n.links {
			if link.flows > 0 {
				n.reports = append(n.reports, model.Event{
					Kind: model.Flow, Time: (n.minute+1)*60 + n.delay, Bytes: link.bytes,
					Detail: &model.Detail{Link: topology.LinkID(id), Minute: n.minute, Flows: link.flows},
				})
				n.links[id] = linkMinute{open: link.open, flows: link.open}
			}
		}
		n.minute++
		if n.active == 0 {
			n.minute = minute
		}
	}
}
