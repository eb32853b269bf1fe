package orderbook

import (
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
)

// generationNames bounds each of the four sets of names.
const generationNames = 1 << 15

// requested remembers the names that viewers have asked for lately, by their keys: those of the last day or two,
// as far as there is room. Titles and folders have room of their own, or segments would push them out in minutes.
type requested struct {
	items, groups generations
}

type generations struct {
	newer, older map[uint64]bool
	// since is when the newer began.
	since int64
}

func newRequested() requested {
	empty := func() generations { return generations{newer: map[uint64]bool{}, older: map[uint64]bool{}} }
	return requested{empty(), empty()}
}

func (g *generations) isFull(now int64) bool {
	return len(g.newer) >= generationNames || now-g.since >= daySeconds
}

func (g *generations) turn(now int64) {
	clear(g.older)
	g.newer, g.older, g.since = g.older, g.newer, now
}

func (g *generations) has(key uint64) bool { return g.newer[key] || g.older[key] }

func (r *requested) isFull(now int64) bool { return r.items.isFull(now) || r.groups.isFull(now) }

// forgetOlder makes room. The items turn with the groups, since add passes over the groups of a newer item.
func (r *requested) forgetOlder(now int64) {
	r.items.turn(now)
	if r.groups.isFull(now) {
		r.groups.turn(now)
	}
}

func (r *requested) add(e *model.Event, names []string) {
	if r.items.newer[e.Key] {
		return
	}
	r.items.newer[e.Key] = true
	name, isOwn := names[e.Item], true
	for scope := range itemname.Scopes(name) {
		switch {
		case !isOwn:
			r.groups.newer[model.Key(scope)] = true
		case scope != name:
			r.items.newer[model.Key(scope)] = true
		}
		isOwn = false
	}
	if e.Title != 0 {
		r.groups.newer[model.Key(itemname.Scope(names[e.Title]))] = true
	}
}

// covers reports whether an order of this name covers any of them.
func (r *requested) covers(order string) bool {
	key := model.Key(itemname.Scope(order))
	return r.items.has(key) || r.groups.has(key)
}

func (r *requested) persist(c *persist.Codec) {
	for _, g := range []*generations{&r.items, &r.groups} {
		persist.Map(c, &g.newer)
		persist.Map(c, &g.older)
		persist.Value(c, &g.since)
	}
}
