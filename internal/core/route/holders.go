package route

import (
	"cmp"
	"math/bits"
	"slices"

	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// The first sites have plain tables, since finding a copy is the commonest step of a run. Each table is for a few
// sites, so that a small region pays for no more.
const (
	rowSites  = 4
	nearSites = 2 * rowSites
)

// holders says which sites hold each item. The zero value is empty.
type holders struct {
	// rows are by item. An entry is one more than the holding's slot, or zero.
	rows [nearSites / rowSites][][rowSites]int32
	// far is by item too, and has the other sites in order.
	far [][]Holding
}

func (h *holders) search(item model.ItemID, site topology.SiteID) (at int, found bool) {
	if int(item) >= len(h.far) {
		return 0, false
	}
	return slices.BinarySearchFunc(h.far[item], site, func(held Holding, site topology.SiteID) int { return cmp.Compare(held.Site, site) })
}

func (h *holders) find(item model.ItemID, site topology.SiteID) (slot int32, held bool) {
	if site-1 >= nearSites {
		return h.findFar(item, site)
	}
	table := h.rows[(site-1)/rowSites]
	if int(item) >= len(table) {
		return 0, false
	}
	entry := table[item][(site-1)%rowSites]
	return max(0, entry-1), entry != 0
}

func (h *holders) findFar(item model.ItemID, site topology.SiteID) (slot int32, held bool) {
	at, held := h.search(item, site)
	if held {
		slot = h.far[item][at].Slot
	}
	return slot, held
}

// add does nothing if the site has a copy.
func (h *holders) add(item model.ItemID, holding Holding) {
	switch _, held := h.find(item, holding.Site); {
	case held:
	case holding.Site-1 < nearSites:
		model.At(&h.rows[(holding.Site-1)/rowSites], item)[(holding.Site-1)%rowSites] = holding.Slot + 1
	default:
		at, _ := h.search(item, holding.Site)
		list := model.At(&h.far, item)
		*list = slices.Insert(*list, at, holding)
	}
}

func (h *holders) remove(item model.ItemID, site topology.SiteID) {
	switch _, held := h.find(item, site); {
	case !held:
	case site-1 < nearSites:
		h.rows[(site-1)/rowSites][item][(site-1)%rowSites] = 0
	default:
		at, _ := h.search(item, site)
		h.far[item] = slices.Delete(h.far[item], at, at+1)
	}
}

// each visits an item's holders in the order of their sites, for as long as visit returns true.
func (h *holders) each(item model.ItemID, visit func(Holding) bool) {
	for group := range h.rows {
		if int(item) >= len(h.rows[group]) {
			continue
		}
		row := &h.rows[group][item]
		for held := occupied(row); held != 0; held &= held - 1 {
			if at := bits.TrailingZeros(held); !visit(Holding{topology.SiteID(group*rowSites + at + 1), row[at] - 1}) {
				return
			}
		}
	}
	if int(item) < len(h.far) {
		for _, holding := range h.far[item] {
			if !visit(holding) {
				return
			}
		}
	}
}

// occupied has a bit for each entry that is not zero. A branch on each would often be guessed wrongly.
func occupied(row *[rowSites]int32) uint {
	bit := func(at uint) uint { return uint(uint32(-row[at])>>31) << at }
	return bit(0) | bit(1) | bit(2) | bit(3)
}

func (h *holders) preload(items []model.ItemID) {
	for _, table := range &h.rows {
		cpucache.Load(table, items)
	}
}

// end is beyond the number of every item that is held.
func (h *holders) end() model.ItemID {
	end := len(h.far)
	for _, table := range &h.rows {
		end = max(end, len(table))
	}
	return model.ItemID(end)
}
