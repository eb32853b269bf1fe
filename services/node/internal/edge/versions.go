package edge

import (
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// noteOpening remembers what a first answer said of a large file.
func (c *Cache) noteOpening(file string, o fetch.Opening) {
	switch {
	case o.Head.Size <= c.sliceBytes():
	case !o.Head.Joinable() || o.IgnoresRanges:
		c.unjoinable.add(file)
	case o.FromOrigin:
		if known, found := c.latest.Peek(file); !found || !known.Born.After(o.Head.Born) {
			c.latest.Add(file, o.Head)
		}
	}
}

// latestOf returns the newest head that is known of a copy's version.
func (c *Cache) latestOf(file string, head *httpcache.Head) *httpcache.Head {
	if later := c.laterThan(file, head); later != nil && later.SameVersion(head) {
		return later
	}
	return head
}

func (c *Cache) laterThan(file string, head *httpcache.Head) *httpcache.Head {
	if head.Size <= c.sliceBytes() {
		return nil
	}
	if latest, found := c.latest.Get(file); found && latest.Born.After(head.Born) {
		return latest
	}
	return nil
}

// standing allows nothing to a copy whose file the origin has since given in another version.
func (c *Cache) standing(file string, head *httpcache.Head) httpcache.Standing {
	if later := c.laterThan(file, head); later != nil {
		if !later.SameVersion(head) {
			return httpcache.Standing{}
		}
		head = later
	}
	return head.Standing(time.Now(), c.cfg.DefaultLifetime)
}

// dropOthers drops all of a file that is not of the origin's version, which may be nil.
func (c *Cache) dropOthers(file string, current *httpcache.Head) {
	c.distrusted.add(file) // peers may still hold the old version
	c.spool.DropOthers(file, current)
	if current == nil {
		c.latest.Remove(file)
	}
	items := []string{file}
	for _, index := range c.cfg.Store.Slices(file) {
		items = append(items, itemname.Slice(file, int64(index)))
	}
	for _, item := range items {
		if held := c.read(item); held != nil {
			if current == nil || !current.SameVersion(held.Head) {
				c.discard(held)
			}
			held.Close()
		}
	}
}
