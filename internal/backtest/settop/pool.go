// Package settop models sites that are pools of set-top boxes, as in Allen, Zhao and Wolski.
//
// The placer treats a pool as one cache. This package follows its decisions down to the boxes, where a
// request for a copy on a busy box goes to the origin after all. By the rules of a decision log that
// request is still a hit, so such misses appear here and not in the totals.
package settop

import (
	"slices"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Report is the load of the pools after the warm-up.
type Report struct {
	// PeakHours are local, and PeakSeconds is how much of the run lay within them.
	PeakHours   string `json:"peak_hours"`
	PeakSeconds int64  `json:"peak_seconds"`
	// Load is the sum over the pools.
	Load
	Sites []Site `json:"sites"`
}

// Site is one pool.
type Site struct {
	Name string `json:"name"`
	Load
}

// Load has counts for all hours, and mean rates in bits a second for the peak hours.
type Load struct {
	Requests int64 `json:"requests"`
	// BusyMisses counts the transfers that fell to the origin because the copy's box was busy.
	BusyMisses int64 `json:"busy_misses"`
	BusyBytes  int64 `json:"busy_miss_bytes"`
	// BusyStores counts the copies for which no idle box had room. They are stored all the same.
	BusyStores int64 `json:"busy_stores"`
	// Origin includes the busy misses, and Uncached is what it would be without any cache.
	Origin   float64 `json:"peak_origin_bps"`
	Uncached float64 `json:"peak_uncached_bps"`
	// Neighbourhood is all that is broadcast on the shared cable, by the headend or by a box.
	Neighbourhood float64 `json:"peak_neighbourhood_bps"`
	// OriginSaving is 1 - Origin/Uncached.
	OriginSaving float64 `json:"peak_origin_saving"`
}

// Model follows the decisions of one run.
type Model struct {
	topo    *topology.Topology
	peak    Hours
	indexes []*index // by site; nil for an ordinary one
	loads   []Load   // by site, with bytes in place of rates

	warmup   int64
	started  bool
	from, to int64
	// multicast is the last one from the origin, with the links by which it has left.
	multicast struct {
		group uint32
		item  model.ItemID
		links []topology.LinkID
	}
}

// New returns a model that leaves out the given time from the first decision on, or nil if no site is a pool.
func New(topo *topology.Topology, warmup time.Duration, peak Hours) *Model {
	m := &Model{
		topo: topo, peak: peak, warmup: int64(warmup / time.Second),
		indexes: make([]*index, len(topo.Sites)), loads: make([]Load, len(topo.Sites)),
	}
	found := false
	for _, id := range topo.CacheSites() {
		if pool := topo.Sites[id].Pool; pool.Boxes > 0 {
			m.indexes[id], found = newIndex(pool), true
		}
	}
	if !found {
		return nil
	}
	return m
}

// Add takes the next decisions. Each one that serves a request takes the next viewing.
func (m *Model) Add(decisions []model.Decision, viewings []model.Viewing) {
	for i := range decisions {
		d := &decisions[i]
		if !m.started {
			m.started, m.from, m.to = true, d.Time+m.warmup, d.Time+m.warmup
		}
		var viewing model.Viewing
		if d.Op.Serves() {
			viewing, viewings = viewings[0], viewings[1:]
		}
		switch boxes := m.indexes[d.Site]; {
		case d.Op.Serves() || d.Op == model.Prefetch:
			m.transfer(d, viewing)
		case d.Op == model.Evict && boxes != nil:
			boxes.drop(d.Item)
		}
	}
}

func (m *Model) transfer(d *model.Decision, viewing model.Viewing) {
	source, bytes, end := d.Site, viewing.Delivered, d.Time+viewing.Duration
	if d.Op != model.Hit {
		source = d.Path.Source()
	}
	busy := m.indexes[source] != nil && !m.indexes[source].read(d.Item, d.Time, end)
	boxes, forced := m.indexes[d.Site], false
	if boxes == nil {
		return
	}
	if d.Op == model.Fill || d.Op == model.Prefetch {
		// The box reads the broadcast that the viewer does, which then runs to the end of the item.
		bytes, forced = d.Size, !boxes.store(d.Item, d.Size, d.Time, end)
	}
	if d.Time < m.from {
		return
	}
	seconds := max(1, viewing.Duration)
	m.to = max(m.to, d.Time+seconds)
	load, inPeak := &m.loads[d.Site], float64(m.peak.seconds(m.topo.Zone, d.Time, d.Time+seconds))/float64(seconds)
	load.Uncached += float64(viewing.Delivered) * inPeak
	load.Neighbourhood += float64(bytes) * inPeak
	if busy || (source == topology.Origin && !m.joinsMulticast(d)) {
		load.Origin += float64(bytes) * inPeak
	}
	if d.Op.Serves() {
		load.Requests++
	}
	if busy {
		load.BusyMisses++
		load.BusyBytes += bytes
	}
	if forced {
		load.BusyStores++
	}
}

// joinsMulticast reports whether the same bytes have just left the origin by the same link.
func (m *Model) joinsMulticast(d *model.Decision) bool {
	if d.Group == 0 {
		return false
	}
	if m.multicast.group != d.Group || m.multicast.item != d.Item {
		m.multicast.group, m.multicast.item, m.multicast.links = d.Group, d.Item, nil
	}
	joins := slices.Contains(m.multicast.links, d.Path.Links[0])
	m.multicast.links = append(m.multicast.links, d.Path.Links[0])
	return joins
}

// Report sums up the run so far.
func (m *Model) Report() *Report {
	report := &Report{PeakHours: m.peak.String(), PeakSeconds: m.peak.seconds(m.topo.Zone, m.from, m.to)}
	var sum Load
	for id, load := range m.loads {
		if m.indexes[id] != nil {
			report.Sites = append(report.Sites, Site{m.topo.Sites[id].Name, load.over(report.PeakSeconds)})
			sum.add(load)
		}
	}
	report.Load = sum.over(report.PeakSeconds)
	return report
}

func (l *Load) add(other Load) {
	l.Requests += other.Requests
	l.BusyMisses += other.BusyMisses
	l.BusyBytes += other.BusyBytes
	l.BusyStores += other.BusyStores
	l.Origin += other.Origin
	l.Uncached += other.Uncached
	l.Neighbourhood += other.Neighbourhood
}

// over turns bytes into rates.
func (l *Load) over(seconds int64) Load {
	rates := *l
	if l.Uncached > 0 {
		rates.OriginSaving = 1 - l.Origin/l.Uncached
	}
	for _, rate := range []*float64{&rates.Origin, &rates.Uncached, &rates.Neighbourhood} {
		*rate = *rate * 8 / float64(max(1, seconds))
	}
	return rates
}
