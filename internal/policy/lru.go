package policy

import (
	"example.com/foresite/internal/core"
	"example.com/foresite/internal/persist"
	"example.com/foresite/internal/place"
)

func buildLRU(*settings) recipe {
	return perSite(func(cache *place.Cache) place.Evictor { return &lru{cache: cache} })
}

// lru stores every miss that it can make room for.
type lru struct {
	place.Defaults
	cache *place.Cache
	queue place.Queue
}

func (l *lru) Hit(slot place.Slot, _ *core.Event)    { l.queue.Push(slot) }
func (l *lru) Stored(slot place.Slot, _ *core.Event) { l.queue.Push(slot) }
func (l *lru) Removed(slot place.Slot)               { l.queue.Remove(slot) }
func (l *lru) Victim(*core.Event) place.Slot         { return l.queue.OldestUnlocked(l.cache) }
func (l *lru) Persist(c *persist.Codec)              { persist.Value(c, &l.queue) }
