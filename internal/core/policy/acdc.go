package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

const probationary = 0

// acdc divides a site by category. A division may exceed its share while nothing needs the room.
type acdc struct {
	place.Defaults
	*acdcSettings
	cache *place.Cache
	parts []*division
	state struct {
		Shares     []float64 // by division
		Bytes      []int64   // by division
		Categories []uint16  // by division: the key of its first category
		OfSlot     []uint8
		OfCategory []uint8 // zero until the category has a division
	}
}

type division struct {
	evictor place.Evictor
	dropped ghosts[int64] // the time of eviction
}

// open builds the next division, whose share is already set.
func (a *acdc) open() {
	at, build := len(a.parts), a.inRest
	if at == probationary {
		build = a.onProbation
	} else if own, named := a.byCategory[a.state.Categories[at]]; named {
		build = own
	}
	a.parts = append(a.parts, &division{evictor: build(space{a.cache, func() int64 { return a.quota(at) }})})
}

func (a *acdc) quota(of int) int64 { return int64(a.state.Shares[of] * float64(a.cache.Capacity())) }

// divisionOf gives a new category an even part of what the categories have between them.
func (a *acdc) divisionOf(e *model.Event) int {
	at := model.At(&a.state.OfCategory, e.Category)
	if count := len(a.parts); *at == 0 && count <= a.divisions {
		rest := 1 - a.state.Shares[probationary]
		for i := 1; i < count; i++ {
			a.state.Shares[i] -= a.state.Shares[i] / float64(count)
			rest -= a.state.Shares[i]
		}
		a.state.Shares, a.state.Bytes = append(a.state.Shares, max(0, rest)), append(a.state.Bytes, 0)
		a.state.Categories = append(a.state.Categories, e.CategoryKey)
		a.open()
	}
	if *at == 0 {
		*at = uint8(len(a.parts) - 1)
	}
	return int(*at)
}

// expire also bounds each list, however busy the site is.
func (a *acdc) expire(now int64) {
	for _, part := range a.parts {
		part.dropped.forgetWhile(func(at int64) bool {
			return at <= now-a.ghostSeconds || float64(part.dropped.bytes()) > a.ghost*float64(a.cache.Capacity())
		})
	}
}

// Wants adapts the shares to a ghost hit. It comes only for a miss that is about to be stored.
func (a *acdc) Wants(e *model.Event) bool {
	a.expire(e.Time)
	for at, part := range a.parts {
		if _, known := part.dropped.find(e.Key); known {
			a.grow(at, float64(e.Size)/float64(a.cache.Capacity()))
			part.evictor.Wants(e)
		}
	}
	return true
}

func (a *acdc) grow(at int, share float64) {
	if at == probationary && a.fixedProbation {
		return
	}
	donor, best := -1, 0.0
	for i, part := range a.parts {
		ghosts := float64(part.dropped.bytes())
		if a.relative {
			ghosts /= float64(max(1, a.quota(i)))
		}
		if a.largest {
			ghosts = -ghosts
		}
		spare := a.state.Shares[i] > a.least && (i != probationary || !a.fixedProbation)
		if i != at && spare && (donor < 0 || ghosts < best) {
			donor, best = i, ghosts
		}
	}
	if donor >= 0 {
		left := max(a.least, a.state.Shares[donor]-share)
		a.state.Shares[at] += a.state.Shares[donor] - left
		a.state.Shares[donor] = left
	}
}

// Stored counts a ghost hit as the item's second request.
func (a *acdc) Stored(slot place.Slot, e *model.Event) {
	a.expire(e.Time)
	returns := false
	for _, part := range a.parts {
		_, known := part.dropped.take(e.Key)
		returns = returns || known
	}
	if returns {
		a.enter(a.divisionOf(e), slot, e)
	} else {
		a.enter(probationary, slot, e)
	}
}

func (a *acdc) enter(at int, slot place.Slot, e *model.Event) {
	*model.At(&a.state.OfSlot, slot) = uint8(at)
	a.state.Bytes[at] += a.cache.Copy(slot).Size
	a.parts[at].evictor.Stored(slot, e)
}

func (a *acdc) Hit(slot place.Slot, e *model.Event) {
	if at := a.state.OfSlot[slot]; at != probationary {
		a.parts[at].evictor.Hit(slot, e)
		return
	}
	a.Removed(slot)
	a.enter(a.divisionOf(e), slot, e)
}

// Victim comes from the division that is furthest over its share and has an unlocked copy.
func (a *acdc) Victim(e *model.Event) place.Slot {
	var allLocked [256]bool
	for range a.parts {
		from := -1
		for at := range a.parts {
			if !allLocked[at] && (from < 0 || a.state.Bytes[at]-a.quota(at) > a.state.Bytes[from]-a.quota(from)) {
				from = at
			}
		}
		if slot := a.parts[from].evictor.Victim(e); slot != 0 {
			a.parts[from].dropped.add(a.cache.Copy(slot).Key, a.cache.Copy(slot).Size, e.Time)
			return slot
		}
		allLocked[from] = true
	}
	return 0
}

func (a *acdc) Removed(slot place.Slot) {
	at := a.state.OfSlot[slot]
	a.state.Bytes[at] -= a.cache.Copy(slot).Size
	a.parts[at].evictor.Removed(slot)
}

func (a *acdc) Unlocked(slot place.Slot) { a.parts[a.state.OfSlot[slot]].evictor.Unlocked(slot) }

func (a *acdc) Persist(c *persist.Codec) {
	persist.Value(c, &a.state)
	for len(a.parts) < len(a.state.Shares) {
		a.open()
	}
	for _, part := range a.parts {
		part.evictor.Persist(c)
		part.dropped.Persist(c)
	}
}
