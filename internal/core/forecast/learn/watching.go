package learn

import (
	"math/bits"

	"example.com/foresite/internal/core/model"
)

// trusts are the numbers of viewings that a group's mean may count for, beside an item's own.
var trusts = [...]float32{0.5, 2, 8, 32}

const (
	itemViewings  = 500
	groupViewings = 5000
)

// viewing is how much of an item its viewers have watched.
type viewing struct {
	Sum, Count float32
	Open       int32
	Group      int32
}

// group is items that are likely to be watched alike: of one category and about one size.
type group struct {
	Mean, Square, Count float32
	// Errors says how well each of the trusts has predicted, and Best is the one in use.
	Errors [len(trusts)]float32
	Best   int
}

// watching estimates the share of an item that a viewer pulls.
type watching struct {
	Groups []group // the first is all items
	ByKind map[uint32]int32
}

func newWatching() watching {
	return watching{Groups: []group{{Mean: 1, Square: 1, Count: 0.5, Best: 1}}, ByKind: map[uint32]int32{}}
}

func (w *watching) groupOf(e *model.Event) int32 {
	kind := uint32(e.Category)<<8 | uint32(bits.Len64(uint64(e.Size))/2)<<2 | uint32(min(e.Segment, 3))
	if w.ByKind[kind] == 0 {
		w.ByKind[kind] = int32(len(w.Groups))
		w.Groups = append(w.Groups, group{Best: 1})
	}
	return w.ByKind[kind]
}

// observe takes in a viewing that has ended.
func (w *watching) observe(v *viewing, share float32) {
	g := &w.Groups[v.Group]
	if g.Count == 0 {
		g.Mean, g.Square, g.Count = w.Groups[0].Mean, w.Groups[0].Square, 1
	}
	// Once an item has many viewings the trusts all agree, and it says little of the group's new items.
	if v.Count < 64 {
		for i, trust := range trusts {
			miss := (v.Sum+float32(trust*g.Mean))/(v.Count+trust) - share
			g.Errors[i] += (float32(miss*miss) - g.Errors[i]) / groupViewings
			if g.Errors[i] < 1e-12 {
				g.Errors[i] = 0
			}
		}
		for i := range trusts {
			if g.Errors[i] < g.Errors[g.Best] {
				g.Best = i
			}
		}
		g.observe(share)
		w.Groups[0].observe(share)
	}
	if v.Count >= itemViewings {
		v.Sum, v.Count = v.Sum/2, v.Count/2
	}
	v.Sum += share
	v.Count++
}

func (g *group) observe(share float32) {
	if g.Count < groupViewings {
		g.Count++
	}
	g.Mean += (share - g.Mean) / g.Count
	g.Square += (float32(share*share) - g.Square) / g.Count
}

// share is the estimate for an item. Short sessions end first, so those still open count as long ones.
func (w *watching) share(v *viewing) float32 {
	g := &w.Groups[v.Group]
	if g.Count == 0 {
		g = &w.Groups[0]
	}
	trust, open := trusts[g.Best], float32(v.Open)
	long := g.Square / (g.Mean + 1e-9)
	if v.Count > 4*open { // by now the item's own viewings say more
		open = 0
	}
	return clamp((v.Sum+float32(trust*g.Mean)+float32(open*long))/(v.Count+trust+open), 1e-6, 1)
}
