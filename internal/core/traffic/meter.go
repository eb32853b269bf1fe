package traffic

import (
	"cmp"
	"math"
	"slices"

	"example.com/foresite/internal/core/topology"
)

// meter counts the bytes of each five-minute interval on the links that have a peak price.
// Its fields are exported only to be persisted.
type meter struct {
	// From is the time before which nothing counts.
	From  int64
	Links [][]sample // by link, in the order of time, without the empty intervals
	// Open are the transfers that reach into the future. Their bytes before Settled are in Links.
	Open    []transfer
	Settled int64
}

type sample struct{ Interval, Bytes int64 }

// transfer moves its bytes at an even pace.
type transfer struct {
	Links        []topology.LinkID
	Start, Bytes int64
	Seconds      float64
}

func (t *transfer) overBy(time int64) bool { return float64(time-t.Start) >= t.Seconds }

// movedBy is in whole bytes, so that sums do not depend on the order in which transfers are entered.
func (t *transfer) movedBy(time int64) int64 {
	switch {
	case time <= t.Start:
		return 0
	case t.overBy(time):
		return t.Bytes
	}
	return int64(float64(t.Bytes) * float64(time-t.Start) / t.Seconds)
}

// add enters a transfer that begins now or is over. It keeps no hold on the links.
func (m *meter) add(t transfer, now int64) {
	if t.overBy(now + 1) {
		m.spread(&t, Window{m.From, now + 1})
		return
	}
	t.Links = slices.Clone(t.Links)
	m.Open = append(m.Open, t)
}

// spread counts what a transfer moves within a window.
func (m *meter) spread(t *transfer, w Window) {
	for at := max(w.From, t.Start); at < w.To && (at == t.Start || !t.overBy(at)); {
		interval := Interval(at)
		next := min(w.To, (interval+1)*topology.PeakSeconds)
		if bytes := t.movedBy(next) - t.movedBy(at); bytes > 0 {
			for _, link := range t.Links {
				m.count(link, interval, bytes)
			}
		}
		at = next
	}
}

func (m *meter) count(link topology.LinkID, interval, bytes int64) {
	samples := m.Links[link]
	if n := len(samples); n > 0 && samples[n-1].Interval == interval {
		samples[n-1].Bytes += bytes
		return
	}
	at, found := find(samples, interval)
	if !found {
		samples = slices.Insert(samples, at, sample{Interval: interval})
		m.Links[link] = samples
	}
	samples[at].Bytes += bytes
}

func find(samples []sample, interval int64) (int, bool) {
	return slices.BinarySearchFunc(samples, interval, func(s sample, interval int64) int { return cmp.Compare(s.Interval, interval) })
}

// advance settles the open transfers once in each interval.
func (m *meter) advance(now int64) {
	if start := Interval(now) * topology.PeakSeconds; start != m.Settled {
		m.settle(start)
	}
}

func (m *meter) settle(to int64) {
	for i := range m.Open {
		m.spread(&m.Open[i], Window{max(m.From, m.Settled), to})
	}
	m.Open = slices.DeleteFunc(m.Open, func(t transfer) bool { return t.overBy(to) })
	m.Settled = to
}

// readAt returns a copy in which the open transfers have run until a time.
func (m *meter) readAt(time int64) *meter {
	read := &meter{From: m.From, Open: slices.Clone(m.Open), Settled: m.Settled}
	for _, samples := range m.Links {
		read.Links = append(read.Links, slices.Clone(samples))
	}
	read.settle(time)
	return read
}

// rates is as Window.Rates.
func (m *meter) rates(link topology.LinkID, w Window) (p95, peak float64) {
	first, _ := find(m.Links[link], Interval(w.From))
	end, _ := find(m.Links[link], Interval(w.To-1)+1)
	bytes := make([]float64, 0, end-first)
	for _, s := range m.Links[link][first:end] {
		bytes = append(bytes, float64(s.Bytes))
	}
	return w.Rates(bytes)
}

// dropBefore takes the start of an interval.
func (m *meter) dropBefore(time int64) {
	m.From = time
	for link, samples := range m.Links {
		first, _ := find(samples, Interval(time))
		m.Links[link] = slices.Delete(samples, 0, first)
	}
}

// secondsOver is how long some bytes take at the bandwidth of the narrowest of some links.
func secondsOver(topo *topology.Topology, links []topology.LinkID, bytes int64) float64 {
	narrowest := int64(math.MaxInt64)
	for _, link := range links {
		narrowest = min(narrowest, topo.Links[link].Bandwidth)
	}
	return float64(bytes) * 8 / float64(narrowest)
}
