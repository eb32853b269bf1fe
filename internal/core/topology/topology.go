// Package topology describes a region: its origin, its sites and the links between them.
package topology

import (
	"cmp"
	"time"
	_ "time/tzdata" // a region's days must not depend on the host's zone files

	"example.com/foresite/internal/base/cachekey"
)

// SiteID numbers the origin and the sites. A site keeps its number when the topology changes.
type SiteID uint16

// LinkID numbers the directions of links. A link keeps its number when the topology changes.
type LinkID uint16

// Origin is the site that holds everything.
const Origin SiteID = 0

// Limits on a region.
const (
	MaxSites     = 1000
	MaxLinks     = 10_000
	MaxNameBytes = 128
)

// Role says whom a site serves.
type Role string

// The roles. A site without one is an edge, unless its place in a tree makes it a mid-tier cache.
const (
	Edge    Role = "edge"
	MidTier Role = "mid"
)

// Pool describes a site that is made of set-top boxes. Boxes is zero for an ordinary site.
type Pool struct {
	Boxes   int
	Storage int64 // bytes in each box
	Streams int   // streams that a box can carry at once
}

// Site is the origin or a cache site.
type Site struct {
	Name     string
	Capacity int64
	Role     Role
	URL      string // where its node, or the origin server, answers HTTP
	// PublicURL is where viewers find it, if not at URL.
	PublicURL string
	Pool      Pool
	// WritePrice is that of a TB written.
	WritePrice float64
	Retired    bool // an earlier topology had it, and this one does not
}

// ViewerURL is where to redirect a viewer, or empty.
func (s *Site) ViewerURL() string { return cmp.Or(s.PublicURL, s.URL) }

// Link is one direction of a connection.
type Link struct {
	From, To  SiteID
	Bandwidth int64 // bits a second
	Latency   time.Duration
	// Price is that of a TB. PeakPrice is that of the billed rate, and is due once for both directions.
	Price, PeakPrice float64
	Retired          bool
}

// Topology is a validated, connected region. It never changes, so it is safe to share.
type Topology struct {
	Region string
	Zone   *time.Location
	Sites  []Site // by SiteID, so the origin is first
	Links  []Link // by LinkID
	// Currency is that of every price, or empty. OriginPrice is that of a TB that leaves the origin.
	Currency    string
	OriginPrice float64
	// CacheKey names items where URLs come in, so it is of the file alone: no event or checkpoint has it.
	CacheKey cachekey.Rule

	siteByName map[string]SiteID
	linkByEnds map[[2]SiteID]LinkID
	into       [][]LinkID
	priced     bool
}

// Site finds a cache site or the origin by name.
func (t *Topology) Site(name string) (SiteID, bool) {
	if len(t.Sites) <= 8 { // a few are compared sooner than one is hashed
		for id := range t.Sites {
			if site := &t.Sites[id]; site.Name == name && !site.Retired {
				return SiteID(id), true
			}
		}
		return 0, false
	}
	id, ok := t.siteByName[name]
	return id, ok
}

// Link finds the link from one site to its neighbour.
func (t *Topology) Link(from, to SiteID) (LinkID, bool) {
	id, ok := t.linkByEnds[[2]SiteID{from, to}]
	return id, ok
}

// Into lists the links that lead into a site.
func (t *Topology) Into(site SiteID) []LinkID { return t.into[site] }

// CacheSites lists the sites that can hold copies: all but the origin and the retired.
func (t *Topology) CacheSites() []SiteID {
	var ids []SiteID
	for id := Origin + 1; int(id) < len(t.Sites); id++ {
		if !t.Sites[id].Retired {
			ids = append(ids, id)
		}
	}
	return ids
}

// IsTree reports whether exactly one path joins any two sites.
func (t *Topology) IsTree() bool { return len(t.linkByEnds) == 2*(len(t.siteByName)-1) }

// LinkName is a link as a path prints it, such as "origin>v1".
func (t *Topology) LinkName(id LinkID) string {
	return t.Sites[t.Links[id].From].Name + ">" + t.Sites[t.Links[id].To].Name
}

// WithCapacity returns a copy in which every cache site holds the given number of bytes.
// A pool keeps its boxes and divides the capacity among them.
func (t *Topology) WithCapacity(bytes int64) *Topology {
	resized := *t
	resized.Sites = append([]Site(nil), t.Sites...)
	for _, id := range t.CacheSites() {
		site := &resized.Sites[id]
		site.Capacity = bytes
		if site.Pool.Boxes > 0 {
			site.Pool.Storage = bytes / int64(site.Pool.Boxes)
		}
	}
	return &resized
}

func (t *Topology) index() *Topology {
	t.siteByName = make(map[string]SiteID, len(t.Sites))
	t.linkByEnds = make(map[[2]SiteID]LinkID, len(t.Links))
	t.into = make([][]LinkID, len(t.Sites))
	t.priced = t.hasPrice()
	for id, site := range t.Sites {
		if !site.Retired {
			t.siteByName[site.Name] = SiteID(id)
		}
	}
	for id, link := range t.Links {
		if !link.Retired {
			t.linkByEnds[[2]SiteID{link.From, link.To}] = LinkID(id)
			t.into[link.To] = append(t.into[link.To], LinkID(id))
		}
	}
	return t
}
