package logs

import (
	"maps"
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/base/itemname"
)

// mostHashes bounds the memory for counting items. A sample of half as many is still within about one per cent.
const mostHashes = 1 << 17

// mostSites bounds the memory for a column that is not the site at all. A region has far fewer.
const mostSites = 100_000

// nameCounter lists the sites of a pass, and counts its items and titles.
type nameCounter struct {
	sites map[string]bool
	items distinct
	parts partCounter
}

func newNameCounter() nameCounter {
	return nameCounter{sites: map[string]bool{}, items: distinct{hashes: map[uint64]struct{}{}}}
}

// Item implements trace.NameCounter.
func (c *nameCounter) Item(name string) { c.items.add(xxhash.Sum64String(name)) }

// Part implements trace.NameCounter.
func (c *nameCounter) Part(part itemname.Part) { c.parts.add(&part) }

// Site implements trace.NameCounter.
func (c *nameCounter) Site(name string) {
	if !c.sites[name] && len(c.sites) < mostSites {
		c.sites[strings.Clone(name)] = true
	}
}

// distinct counts different hashes. Past mostHashes it keeps an even sample of them.
type distinct struct {
	hashes map[uint64]struct{}
	// halvings is the number of high bits that are zero in a hash of the sample.
	halvings uint
}

func (d *distinct) add(hash uint64) {
	if len(d.hashes) >= mostHashes {
		d.halvings++
		maps.DeleteFunc(d.hashes, func(hash uint64, _ struct{}) bool { return !d.samples(hash) })
	}
	if d.samples(hash) {
		d.hashes[hash] = struct{}{}
	}
}

func (d *distinct) samples(hash uint64) bool { return hash>>(64-d.halvings) == 0 }

func (d *distinct) count() (n int64, exact bool) {
	return int64(len(d.hashes)) << d.halvings, d.halvings == 0
}
