package edge

import (
	"errors"
	"maps"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
)

// purgeLag is how long peers may still hold what has been purged here.
const purgeLag = time.Minute

// orders are an operator's that requests must heed. Each map is by itemname.Scope, and is replaced whole.
type orders struct {
	blocks atomic.Pointer[map[string]bool]
	purges atomic.Pointer[map[string]time.Time]
}

// Block refuses playback of what the blocks among some orders cover, and of nothing else.
func (c *Cache) Block(list []schemas.Order) {
	blocks := map[string]bool{}
	for _, order := range list {
		if order.Block {
			blocks[itemname.Scope(order.Item)] = true
		}
	}
	c.orders.blocks.Store(&blocks)
}

func (c *Cache) isBlocked(file string) bool {
	blocks := c.orders.blocks.Load()
	return blocks != nil && c.covers(*blocks, file)
}

// covers takes in a title that is no folder, as flat names and a title pattern can give.
func (c *Cache) covers(scopes map[string]bool, item string) bool {
	if len(scopes) == 0 {
		return false
	}
	for scope := range itemname.Scopes(item) {
		if scopes[scope] {
			return true
		}
	}
	file, _, _ := itemname.CutSlice(item)
	title := c.parts.read(file, itemname.Match(c.cfg.TitlePattern, item)).Title
	return title != "" && scopes[itemname.Scope(title)]
}

// Purge drops all that some orders' names cover, from memory and from disk. It returns the items that
// were on disk. Calls must not overlap with each other or with Apply.
func (c *Cache) Purge(names []string) (dropped []string, err error) {
	scopes := map[string]bool{}
	for _, name := range names {
		scopes[itemname.Scope(name)] = true
	}
	c.orders.notePurge(scopes)
	covers := func(item string) bool { return c.covers(scopes, item) }
	c.spool.Purge(covers)
	c.latest.Purge()
	c.variants.Purge()
	c.unshareable.added.Purge()
	c.unjoinable.added.Purge()
	for held, scanErr := range c.cfg.Store.Holdings() {
		err = errors.Join(err, scanErr)
		if scanErr == nil && covers(held.Item) && c.cfg.Store.Has(held.Item) {
			err = errors.Join(err, c.cfg.Store.Evict(held.Item))
			dropped = append(dropped, held.Item)
		}
	}
	return dropped, err
}

func (o *orders) notePurge(scopes map[string]bool) {
	purges := map[string]time.Time{}
	if earlier := o.purges.Load(); earlier != nil {
		maps.Copy(purges, *earlier)
	}
	maps.DeleteFunc(purges, func(_ string, at time.Time) bool { return time.Since(at) > purgeLag })
	for scope := range scopes {
		purges[scope] = time.Now()
	}
	o.purges.Store(&purges)
}

func (o *orders) purgedLately(file string) bool {
	purges := o.purges.Load()
	if purges == nil {
		return false
	}
	for scope := range itemname.Scopes(file) {
		if at, purged := (*purges)[scope]; purged && time.Since(at) < purgeLag {
			return true
		}
	}
	return false
}
