// Package measure measures what the totals leave out: rates, concurrent transfers, underflows, time to
// first segment and forecast error.
package measure

import (
	"time"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Meter follows the decisions that a ledger enters.
type Meter struct {
	topo     *topology.Topology
	ledger   *traffic.Ledger
	loads    *loads // nil until the first decision
	now      int64
	arrivals arrivals
	waits    [][]waits // by the ledger's day, then by site
}

// Attach returns a meter on a ledger that has no entries yet.
func Attach(ledger *traffic.Ledger, topo *topology.Topology) *Meter {
	m := &Meter{topo: topo, ledger: ledger, arrivals: arrivals{topo, map[holding]time.Duration{}}}
	ledger.Watch = m.observe
	return m
}

func (m *Meter) observe(d *model.Decision, links []topology.LinkID, viewing model.Viewing) {
	if m.loads == nil || d.Time != m.now {
		m.advance(d.Time)
	}
	if !d.Op.Serves() && d.Op != model.Prefetch {
		return
	}
	if d.Op != model.Hit {
		m.loads.network.begin(d, links, viewing)
	}
	wait := m.arrivals.wait(d)
	if d.Op.Serves() && !viewing.Continues && len(m.waits) > 0 {
		m.waits[len(m.waits)-1][d.Site].add(wait, 1)
	}
}

func (m *Meter) advance(now int64) {
	if m.loads == nil {
		from, _ := m.ledger.Span()
		m.loads = newLoads(m.topo, now, from-now)
	}
	m.now = now
	m.loads.advance(now)
	m.arrivals.nextSecond()
	for len(m.waits) < len(m.ledger.Days()) {
		m.waits = append(m.waits, make([]waits, len(m.topo.Sites)))
	}
}

// Finish adds the metrics to the result that was made from the ledger.
func (m *Meter) Finish(r *result.Result) {
	from, to := m.ledger.Span()
	if from == to {
		return
	}
	m.loads.finish(to, r)
	m.takeBilledRates(r, traffic.Window{From: from, To: to})
	whole := make([]waits, len(m.topo.Sites))
	for i, sites := range m.waits {
		r.Days[i].Playback = m.spreadWaits(sites, r.Days[i].Sites)
		for id := range sites {
			whole[id].merge(sites[id])
		}
	}
	r.Playback = m.spreadWaits(whole, r.Sites)
}

// takeBilledRates gives the links that have a peak price the ledger's rates, so that they explain the
// cost. Those differ from the fluid model's only where transfers hold each other up.
func (m *Meter) takeBilledRates(r *result.Result, span traffic.Window) {
	peaks := m.ledger.Peaks()
	take := func(links []result.Link, w traffic.Window) {
		for id, link := range links {
			if p95, peak, metered := peaks.Rates(topology.LinkID(id), w); metered {
				link.Load.P95, link.Load.Peak = p95, peak
			}
		}
	}
	take(r.Links, span)
	for i, day := range m.ledger.Days() {
		take(r.Days[i].Links, day.Within(span))
	}
}

// spreadWaits gives each site its summary, and returns the region's.
func (m *Meter) spreadWaits(bySite []waits, sites []result.Site) *result.Playback {
	var region waits
	for i, id := range m.topo.CacheSites() {
		sites[i].Playback = bySite[id].summary()
		region.merge(bySite[id])
	}
	return region.summary()
}
