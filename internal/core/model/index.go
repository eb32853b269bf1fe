package model

import "example.com/foresite/internal/core/topology"

// NearSites is how many sites' entries for an item share half a cache line.
const NearSites = 8

// SiteIndex maps an item at a cache site to a number that is not zero. A lookup is the commonest
// step of a run, so the first few sites get a plain table; a map keeps a large region sparse.
// The zero value is empty. Its fields are exported only to be persisted.
type SiteIndex[I ~uint32, T ~uint32 | ~int32] struct {
	Near [][NearSites]T
	Far  map[uint64]T
}

// Near reports whether a site's entries are in the plain table.
func Near(site topology.SiteID) bool { return site-1 < NearSites }

func farKey[I ~uint32](item I, site topology.SiteID) uint64 { return uint64(item)<<16 | uint64(site) }

// Get returns the number, or zero.
func (x *SiteIndex[I, T]) Get(item I, site topology.SiteID) T {
	if !Near(site) {
		return x.Far[farKey(item, site)]
	}
	if int(item) >= len(x.Near) {
		return 0
	}
	return x.Near[item][site-1]
}

// Set records a number. Zero removes the entry.
func (x *SiteIndex[I, T]) Set(item I, site topology.SiteID, value T) {
	switch {
	case Near(site):
		At(&x.Near, item)[site-1] = value
	case value == 0:
		delete(x.Far, farKey(item, site))
	case x.Far == nil:
		x.Far = map[uint64]T{farKey(item, site): value}
	default:
		x.Far[farKey(item, site)] = value
	}
}
