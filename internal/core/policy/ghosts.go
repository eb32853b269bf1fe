package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// ghosts remembers items that a site does not hold, oldest first. It goes by their keys, so it keeps
// no name in the catalog. The zero value is empty.
type ghosts[V any] struct {
	state struct {
		Entries model.Pool[place.Slot, ghost[V]]
		Order   place.Queue
		Bytes   int64
	}
	byKey map[uint64]place.Slot
}

type ghost[V any] struct {
	Key   uint64
	Size  int64
	Value V
}

// evicted lists the copies that a site dropped. There is nothing to remember but that.
type evicted = ghosts[bool]

func (g *ghosts[V]) count() int   { return g.state.Order.Count }
func (g *ghosts[V]) bytes() int64 { return g.state.Bytes }

// add makes an item the newest.
func (g *ghosts[V]) add(key uint64, size int64, value V) {
	at, known := g.byKey[key]
	if !known {
		if g.byKey == nil {
			g.byKey = map[uint64]place.Slot{}
		}
		at = g.state.Entries.Add(ghost[V]{})
		g.byKey[key] = at
	}
	entry := &g.state.Entries.Entries[at]
	g.state.Bytes += size - entry.Size
	*entry = ghost[V]{key, size, value}
	g.state.Order.Push(at)
}

func (g *ghosts[V]) find(key uint64) (value V, known bool) {
	at, known := g.byKey[key]
	if known {
		value = g.state.Entries.Entries[at].Value
	}
	return value, known
}

// take forgets an item, and returns what was known of it.
func (g *ghosts[V]) take(key uint64) (value V, known bool) {
	at, known := g.byKey[key]
	if !known {
		return value, false
	}
	entry := g.state.Entries.Entries[at]
	g.state.Bytes -= entry.Size
	g.state.Order.Remove(at)
	g.state.Entries.Remove(at)
	delete(g.byKey, key)
	return entry.Value, true
}

// forgetWhile drops the oldest entry for as long as stale says so.
func (g *ghosts[V]) forgetWhile(stale func(oldest V) bool) {
	for g.count() > 0 {
		oldest := &g.state.Entries.Entries[g.state.Order.Oldest()]
		if !stale(oldest.Value) {
			return
		}
		g.take(oldest.Key)
	}
}

func (g *ghosts[V]) keepBytes(limit int64) { g.forgetWhile(func(V) bool { return g.bytes() > limit }) }
func (g *ghosts[V]) keepCount(limit int)   { g.forgetWhile(func(V) bool { return g.count() > limit }) }

func (g *ghosts[V]) Persist(c *persist.Codec) {
	persist.Value(c, &g.state)
	if c.Loading() {
		g.byKey = make(map[uint64]place.Slot, g.count())
		for at := g.state.Order.Oldest(); at != 0; at = g.state.Order.Newer(at) {
			g.byKey[g.state.Entries.Entries[at].Key] = at
		}
	}
}
