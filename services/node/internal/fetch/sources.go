package fetch

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Way is a path to here, with the sites on it to ask and to pass by. The fields are those of a schemas.Source.
type Way struct {
	Path, Home, Bypass string
}

// Source is a site to ask.
type Source struct {
	Site string
	// Path leads from Site to here.
	Path string

	base        string
	key         *cachekey.Rule
	origin      bool
	via, bypass string
	scheduled   bool
}

// address is where to ask for an item. The host is empty unless an origin must be told another than its own.
func (s Source) address(item string) (address, host string) {
	if s.origin {
		at := s.key.Locate(item)
		if at.Query != "" {
			at.Path += "?" + at.Query
		}
		return s.base + itemname.Escape(at.Path), at.Host
	}
	query := url.Values{ParamItem: {item}}
	if s.via != "" {
		query.Set(ParamVia, s.via)
	}
	if s.bypass != "" {
		query.Set(ParamBypass, s.bypass)
	}
	if s.scheduled {
		query.Set(ParamScheduled, "1")
	}
	return s.base + PeerPath + "?" + query.Encode(), ""
}

// Map turns ways into sources. Addresses come from the topology alone, never from a message.
type Map struct {
	topo       *topology.Topology
	self       topology.SiteID
	fromOrigin *topology.Path
	hasPeers   bool
}

// NewMap returns the view from one cache site. The origin must have a URL.
func NewMap(topo *topology.Topology, site string) (*Map, error) {
	self, ok := topo.Site(site)
	if !ok || self == topology.Origin {
		return nil, fmt.Errorf("region %q has no cache site %q", topo.Region, site)
	}
	if topo.Sites[topology.Origin].URL == "" {
		return nil, fmt.Errorf("region %q gives no URL for its origin", topo.Region)
	}
	// A node does not know the policy. The default one is also the one that most needs flows on the right links.
	fromOrigin := route.NewMap(topo, route.Bill).Path(topology.Origin, self)
	return &Map{topo: topo, self: self, fromOrigin: fromOrigin, hasPeers: len(topo.CacheSites()) > 1}, nil
}

// Purpose is why an item is fetched.
type Purpose int

// The purposes.
const (
	// ForViewer passes through the mid-tier caches on the best path, which may want the item too.
	ForViewer Purpose = iota
	ForPrefetch
	// ForMulticast passes through every site on the best path, so that the item crosses a link once.
	ForMulticast
)

// Sources lists whom to ask, given ways to here with the best first. It leaves out ways that are not
// in the topology and sites without a URL, and always ends with the origin.
func (m *Map) Sources(ways []Way, purpose Purpose) []Source {
	var sources []Source
	origin := m.source(m.fromOrigin, 0)
	for rank, way := range ways {
		if way.Home != "" {
			if home, ok := m.home(way); ok {
				sources = append(sources, home)
			}
			continue
		}
		path, ok := m.parse(way.Path)
		if !ok {
			continue
		}
		if rank == 0 {
			sources = m.relays(path, way.Bypass, purpose)
		}
		if source := m.source(path, 0); source.origin {
			origin = source
		} else if source.base != "" && !slices.ContainsFunc(sources, func(s Source) bool { return s.Site == source.Site }) {
			source.scheduled = purpose != ForViewer && rank == 0
			sources = append(sources, source)
		}
	}
	return append(sources, origin)
}

// home is the site of a pool that fetches on this one's behalf.
func (m *Map) home(way Way) (Source, bool) {
	path, err := m.topo.ParsePath(way.Path)
	site, known := m.topo.Site(way.Home)
	if err != nil || !known || site == topology.Origin || site == m.self {
		return Source{}, false
	}
	hop := slices.Index(path.Sites, site)
	if hop < 1 || path.Sites[len(path.Sites)-1] != m.self {
		return Source{}, false
	}
	home := m.relay(path, hop, way.Bypass)
	return home, home.base != ""
}

// Leads reports whether a path of the topology ends here and passes no site twice.
func (m *Map) Leads(text string) bool {
	_, ok := m.parse(text)
	return ok
}

// FromOrigin reports whether a path of the topology starts at the origin.
func (m *Map) FromOrigin(text string) bool {
	path, err := m.topo.ParsePath(text)
	return err == nil && path.Source() == topology.Origin
}

func (m *Map) parse(text string) (*topology.Path, bool) {
	path, err := m.topo.ParsePath(text)
	if err != nil || path.Sites[len(path.Sites)-1] != m.self {
		return nil, false
	}
	return path, len(slices.Compact(slices.Sorted(slices.Values(path.Sites)))) == len(path.Sites)
}

// relays lists the sites along a path that should pass the item on, the nearest first.
func (m *Map) relays(path *topology.Path, bypass string, purpose Purpose) []Source {
	var relays []Source
	bypassed := strings.Split(bypass, ">")
	for hop := len(path.Links) - 1; hop > 0; hop-- {
		if purpose != ForMulticast && !route.Relays(m.topo, path.Sites[hop]) {
			continue
		}
		if relay := m.relay(path, hop, bypass); relay.base != "" && !relay.origin && !slices.Contains(bypassed, relay.Site) {
			relay.scheduled = purpose == ForMulticast
			relays = append(relays, relay)
		}
	}
	return relays
}

// relay asks a site on a path to fetch along the part that leads to it.
func (m *Map) relay(path *topology.Path, hop int, bypass string) Source {
	relay := m.source(path, hop)
	relay.via, relay.bypass = m.topo.PathAlong(path.Links[:hop]).Text, bypass
	return relay
}

func (m *Map) source(path *topology.Path, hop int) Source {
	site := &m.topo.Sites[path.Sites[hop]]
	return Source{
		Site: site.Name, Path: m.topo.PathAlong(path.Links[hop:]).Text,
		base: strings.TrimSuffix(site.URL, "/"), origin: path.Sites[hop] == topology.Origin, key: m.CacheKey(),
	}
}

// OriginURL is what a path is appended to.
func (m *Map) OriginURL() string { return strings.TrimSuffix(m.topo.Sites[topology.Origin].URL, "/") }

// HasPeers reports whether the region has another site, without which a router has nothing to say.
func (m *Map) HasPeers() bool { return m.hasPeers }

// CacheKey is the region's rule for naming items.
func (m *Map) CacheKey() *cachekey.Rule { return &m.topo.CacheKey }
