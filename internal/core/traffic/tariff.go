package traffic

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/topology"
)

// tariff is a region's prices from some time on.
type tariff struct {
	From         int64
	Origin       float64
	Writes       []float64 // by site
	Links, Peaks []float64 // by link
	// Priced says that any price is above zero, and Metered that a peak price is.
	Priced, Metered bool
}

func newTariff(topo *topology.Topology, from int64) tariff {
	t := tariff{
		From: from, Origin: topo.OriginPrice, Priced: topo.Priced(),
		Writes: make([]float64, len(topo.Sites)), Links: make([]float64, len(topo.Links)), Peaks: make([]float64, len(topo.Links)),
	}
	for _, id := range topo.CacheSites() {
		t.Writes[id] = topo.Sites[id].WritePrice
	}
	for id, link := range topo.Links {
		if !link.Retired {
			t.Links[id], t.Peaks[id] = link.Price, link.PeakPrice
			t.Metered = t.Metered || link.PeakPrice > 0
		}
	}
	return t
}

func (t *tariff) equal(other *tariff) bool {
	return t.Origin == other.Origin && slices.Equal(t.Writes, other.Writes) && slices.Equal(t.Links, other.Links) && slices.Equal(t.Peaks, other.Peaks)
}

// peak is zero for a link that came later.
func (t *tariff) peak(link topology.LinkID) float64 {
	if int(link) >= len(t.Peaks) {
		return 0
	}
	return t.Peaks[link]
}

// tariffs is the history of a region's prices. They are numbered from zero, and Dropped of them are gone.
type tariffs struct {
	List    []tariff
	Dropped int
}

// follow takes on a topology's prices. The first ones have always held.
func (h *tariffs) follow(topo *topology.Topology, now int64) {
	next := newTariff(topo, now)
	if len(h.List) == 0 {
		next.From = math.MinInt64
	} else if next.equal(h.numbered(h.latest())) {
		return
	}
	h.List = append(h.List, next)
}

func (h *tariffs) latest() int { return h.Dropped + len(h.List) - 1 }

// numbered gives the oldest that is left in place of one that is gone.
func (h *tariffs) numbered(n int) *tariff { return &h.List[max(0, n-h.Dropped)] }

func (h *tariffs) dropBefore(time int64) {
	for len(h.List) > 1 && h.List[1].From <= time {
		h.List = h.List[1:]
		h.Dropped++
	}
}

// term is a time in which a link had one peak price.
type term struct {
	Window
	price float64
}

// terms lists those in a window whose price is not zero.
func (h *tariffs) terms(link topology.LinkID, w Window) []term {
	var terms []term
	for i := range h.List {
		t := &h.List[i]
		if n := len(terms); n == 0 {
			terms = append(terms, term{w, t.peak(link)})
		} else if t.peak(link) != terms[n-1].price {
			terms[n-1].To = min(w.To, t.From)
			terms = append(terms, term{Window{max(w.From, t.From), w.To}, t.peak(link)})
		}
	}
	return slices.DeleteFunc(terms, func(t term) bool { return t.price == 0 || t.To <= t.From })
}
