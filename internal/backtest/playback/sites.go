package playback

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"example.com/foresite/internal/base/nametable"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
)

// UnnamedSite takes the rows that name no site, where a topology has a site of this name.
const UnnamedSite = "site"

// siteNames finds the site of each row, and asks the topology only once for a name.
type siteNames struct {
	topo    *topology.Topology
	counter trace.NameCounter // may be nil
	names   *nametable.Table
	// ids is by a name's number, where zero stands for no name. Its entry is the origin until a row has had none.
	ids []topology.SiteID
}

func newSiteNames(topo *topology.Topology, counter trace.NameCounter) siteNames {
	return siteNames{topo: topo, counter: counter, names: nametable.New(), ids: []topology.SiteID{topology.Origin}}
}

func (s *siteNames) find(name string) (topology.SiteID, error) {
	if number := s.names.Find(name); number != 0 || (name == "" && s.ids[0] != topology.Origin) {
		return s.ids[number], nil
	}
	id, err := SiteOf(s.topo, name)
	if err != nil {
		return 0, err
	}
	if s.counter != nil {
		s.counter.Site(name)
	}
	if name == "" {
		s.ids[0] = id
	} else {
		s.names.Add(strings.Clone(name), uint32(len(s.ids)))
		s.ids = append(s.ids, id)
	}
	return id, nil
}

// SiteOf finds the site that a row names.
func SiteOf(topo *topology.Topology, name string) (topology.SiteID, error) {
	if id, ok := topo.Site(cmp.Or(name, UnnamedSite)); ok && id != topology.Origin {
		return id, nil
	}
	if name != "" {
		return 0, fmt.Errorf("unknown site %q: the topology has no cache site of that name", name)
	}
	if sites := topo.CacheSites(); len(sites) == 1 {
		return sites[0], nil
	}
	return 0, errors.New("it names no site, and the topology has several: give one with --site")
}
