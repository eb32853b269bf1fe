package route

import (
	"slices"
	"strings"

	"example.com/foresite/internal/core/topology"
)

// Way is how a site gets an item from one source.
type Way struct {
	Path *topology.Path
	// Home, unless it is the origin, is the site on the way that fetches on behalf of the last.
	Home topology.SiteID
	// Multicast says that every site on the way passes the item on, and not just those that relay.
	Multicast bool
}

// WayAlong is the way of a transfer that has been decided.
func (d *Directory) WayAlong(path *topology.Path, key uint64, multicast bool) Way {
	way := Way{Path: path, Multicast: multicast}
	if home := d.Home(key); slices.Contains(between(path), home) {
		way.Home = home
	}
	return way
}

func between(path *topology.Path) []topology.SiteID { return path.Sites[1 : len(path.Sites)-1] }

// Stops names a way's home, and the sites on it that nodes must not fetch through, joined as in a path. Either may be empty.
//
// A closed site is bypassed because it would answer from its own copy, or not at all. In a pool every relay but
// the home is: it keeps nothing in passing, and may itself be waiting for the home.
func (d *Directory) Stops(way Way) (home, bypass string) {
	var bypassed []string
	for _, site := range between(way.Path) {
		name := d.topo.Sites[site].Name
		switch {
		case site == topology.Origin || slices.Contains(bypassed, name):
		case site == way.Home:
			home = name
		case (d.closed[site] || d.pool != nil) && (way.Multicast || Relays(d.topo, site)):
			bypassed = append(bypassed, name)
		}
	}
	return home, strings.Join(bypassed, ">")
}
