package logs

import (
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/trace"
)

// census lists the sites of a pass, and counts its items.
type census struct {
	items     distinct
	sites     map[string]string
	lastSites [256]string // spares most rows a look-up in sites
	unnamed   bool        // whether sites has the empty name
}

// take enters a batch. In a loop of their own, the look-ups of many items overlap.
func (c *census) take(batch []trace.Request) {
	var hashes [batchRows]uint64
	for i := range batch {
		c.Site(batch[i].Site)
		hashes[i] = xxhash.Sum64String(batch[i].Item)
	}
	for _, hash := range hashes[:len(batch)] {
		c.items.add(hash)
	}
}

// Item implements trace.Census.
func (c *census) Item(name string) { c.items.add(xxhash.Sum64String(name)) }

// Site implements trace.Census.
func (c *census) Site(name string) {
	if name == "" {
		if !c.unnamed {
			c.unnamed, c.sites[""] = true, ""
		}
		return
	}
	if last := &c.lastSites[name[0]<<4+name[len(name)-1]]; *last != name {
		if *last = c.sites[name]; *last == "" {
			*last = strings.Clone(name)
			c.sites[*last] = *last
		}
	}
}
