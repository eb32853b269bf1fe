package logged

import (
	"time"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/trace"
)

// bill prices a log's misses, each as a fill from the origin by the shortest path. What a miss fetched is
// known only at the end of the log, and percentiles do not add up, so each possibility has a ledger.
type bill struct {
	topo    *topology.Topology
	paths   *route.Map
	ledgers []possibility
	// last is the time of the latest row.
	last    int64
	started bool
}

type possibility struct {
	*traffic.Ledger
	cutShort, ranges Unit
}

func newBill(topo *topology.Topology, warmup int64) *bill {
	b := &bill{topo: topo, paths: route.NewMap(topo, route.Hops)}
	for _, cutShort := range []Unit{Delivered, WholeFiles} {
		for _, ranges := range []Unit{Delivered, Slices, WholeFiles} {
			b.ledgers = append(b.ledgers, possibility{traffic.NewLedger(topo, time.Duration(warmup)*time.Second), cutShort, ranges})
		}
	}
	return b
}

// pass takes the time of every row, so that the span is that of the policies.
func (b *bill) pass(now int64) {
	b.last = now
	if !b.started {
		b.started = true
		b.touch()
	}
}

// touch moves the ledgers' clocks, with a decision that counts for nothing.
func (b *bill) touch() {
	for _, l := range b.ledgers {
		l.Add([]model.Decision{{Time: b.last, Op: model.Open}}, nil)
	}
}

func (b *bill) miss(row *trace.Request, fetched partial) {
	site, err := playback.SiteOf(b.topo, row.Site)
	if err != nil { // the feed refuses the row
		return
	}
	fill := [1]model.Decision{{Time: row.Time, Op: model.Fill, Site: site, Path: b.paths.Path(topology.Origin, site)}}
	for _, l := range b.ledgers {
		fill[0].Size = fetched.in(l.cutShort)
		if row.Ranged {
			fill[0].Size = fetched.in(l.ranges)
		}
		l.Add(fill[:], []model.Viewing{{}})
	}
}

// cost takes the units that the log has shown. Each is empty if no miss depends on it.
func (b *bill) cost(cutShort, ranges Unit) (cost traffic.Cost) {
	b.touch()
	for _, l := range b.ledgers {
		if (cutShort == "" || cutShort == l.cutShort) && (ranges == "" || ranges == l.ranges) {
			from, to := l.Span()
			cost = traffic.Sum(b.topo, l.Days()).Cost()
			cost.Peak = l.Peaks().CostIn(traffic.Window{From: from, To: to})
			break
		}
	}
	return cost
}
