package place

import (
	"example.com/foresite/internal/core/model"
)

// WarmEvents is how many events' copies stay in the processor's cache until they are applied.
const WarmEvents = 256

// Warmer is an Evictor that can read ahead, as Placer.Warm does.
type Warmer interface {
	// Warm reads what it keeps of the copies that are about to be hit, and returns any sum of that.
	// It appends the copies that it expects to evict next, up to a number.
	Warm(hits []Slot, victims []Slot, count int) (sum int, _ []Slot)
}

type warming struct {
	// asked has, by site, the slot of each request, or zero for a miss.
	asked   [model.NearSites][WarmEvents]Slot
	victims []Slot
	// sum keeps the compiler from dropping the reads.
	sum int
}

// Warm reads the memory that the next events will need, and changes no decision. With a large catalog
// Apply mostly waits for memory, one read after another. In short loops without a branch on what they
// read, the waits overlap.
func (p *Placer) Warm(events []model.Event) {
	w, sum := &p.warming, 0
	events = events[:min(len(events), WarmEvents)]
	var starts [WarmEvents]uint8
	var sessions [WarmEvents]model.SessionID
	count := 0
	for i := range events {
		e := &events[i]
		if starts[uint8(count)], sessions[uint8(i-count)] = uint8(i), e.Session; e.Kind == model.Start {
			count++
		}
	}
	sum += p.warmEnds(sessions[:len(events)-count])
	var slots [WarmEvents]int32
	rows := p.directory.NearSlots()
	for n, i := range starts[:count] {
		if e := &events[i]; int(e.Item) < len(rows) {
			slots[n] = rows[e.Item][(e.Site-1)%model.NearSites]
		}
	}
	var asked [model.NearSites]int
	for n, i := range starts[:count] {
		if site := events[i].Site - 1; site < model.NearSites {
			w.asked[site][uint8(asked[site])] = Slot(max(0, slots[n]-1))
			asked[site]++
		}
	}
	for site, cache := range p.caches[1:min(len(p.caches), 1+model.NearSites)] {
		if cache.Len() > 0 {
			sum += p.warmSite(cache, w.asked[site][:asked[site]])
		}
	}
	w.sum = sum
}

// warmEnds reads the locks that some sessions are about to release.
func (p *Placer) warmEnds(ended []model.SessionID) (sum int) {
	if len(p.sessions) == 0 {
		return 0
	}
	var near [1 + model.NearSites][]lock
	for site, cache := range p.caches[1:min(len(p.caches), len(near))] {
		near[1+site] = cache.locks.all
	}
	last := model.SessionID(len(p.sessions) - 1)
	for _, session := range ended {
		sum += int(p.sessions[min(session, last)].Slot)
	}
	for _, session := range ended {
		if w := &p.sessions[min(session, last)]; int(w.Site) < len(near) && int(w.Slot) < len(near[w.Site]) {
			sum += int(near[w.Site][w.Slot].holds)
		}
	}
	return sum
}

func (p *Placer) warmSite(cache *Cache, asked []Slot) (sum int) {
	misses := 0
	for _, slot := range asked {
		if sum += int(cache.locks.all[slot].holds); slot == 0 {
			misses++
		}
	}
	if cache.warmer == nil {
		return sum
	}
	own, victims := cache.warmer.Warm(asked, p.warming.victims[:0], misses+1)
	p.warming.victims = victims
	for i, slot := range victims {
		sum += int(cache.locks.all[slot].holds) + int(cache.Copy(slot).Command)
		victims[i] = Slot(cache.Copy(slot).Item)
	}
	rows := p.directory.NearSlots()
	for _, item := range victims {
		sum += int(rows[item][0])
	}
	return sum + own
}
