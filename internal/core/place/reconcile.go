package place

import "example.com/foresite/internal/core/model"

// rememberedEvictions bounds how far a node's report may lag behind the commands and still be told
// from them. Beyond that a copy may be adopted wrongly, until the next inventory.
const rememberedEvictions = 2048

type eviction struct {
	Key, Command uint64
}

func (c *Cache) noteEviction(key uint64) {
	if log := c.state.Evictions; len(log) == 2*rememberedEvictions {
		c.state.Evictions = log[:copy(log, log[rememberedEvictions:])]
	}
	c.state.Evictions = append(c.state.Evictions, eviction{key, c.state.Commands})
}

func (c *Cache) evictedSince(applied, key uint64) bool {
	log := c.state.Evictions
	for i := len(log) - 1; i >= 0 && log[i].Command > applied; i-- {
		if log[i].Key == key {
			return true
		}
	}
	return false
}

// reconcile corrects the view of a site from its node's report. A report cannot speak of commands
// that the node had not yet applied, so their effects stand.
func (p *Placer) reconcile(e *model.Event) {
	cache := p.caches[e.Site]
	if cache == nil {
		return
	}
	switch slot := p.Find(e.Site, e.Item); {
	case e.Kind == model.Lost:
		if slot != 0 && cache.Copy(slot).Command <= e.Applied {
			p.remove(cache, slot, model.Forget)
		}
	case e.Kind == model.InventoryBegin:
		for slot := range cache.Slots() {
			cache.Copy(slot).Listed = false
		}
	case e.Kind == model.InventoryEnd:
		for slot := range cache.Slots() {
			if held := cache.Copy(slot); !held.Listed && held.Command <= e.Applied {
				p.remove(cache, slot, model.Forget)
			}
		}
		p.trim(cache)
	case slot != 0:
		cache.Copy(slot).Listed = true
	case !cache.evictedSince(e.Applied, e.Key):
		p.adopt(cache, e)
	}
}

// adopt takes in a copy that the node holds unexpectedly. It may overfill the view for now: the end
// of the inventory first drops the copies that are not really there, and only then evicts.
func (p *Placer) adopt(cache *Cache, e *model.Event) {
	if e.Size < 1 || e.Size > cache.Capacity() || p.orders.withdrawn(e.Item, e.Title) {
		p.decide(model.Evict, cache, e.Item, e.Size, nil)
		cache.noteEviction(e.Key)
		return
	}
	held := cache.Copy(p.add(cache, e, model.Adopt, nil))
	held.Listed, held.Command = true, min(e.Applied, cache.state.Commands)
}
