package lookup

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// errUnknown marks a lookup that is well formed but names what the router does not have.
var errUnknown = errors.New("unknown")

// answer is a selection, and what a redirect needs to know about the site that asked.
type answer struct {
	schemas.Selection
	// ownURL is that of the asking site's node, while it is in service.
	ownURL string
}

// Lookup ranks the sources of an item for a site. Equally good sources take turns at the top.
func (v *View) Lookup(ask schemas.Lookup) schemas.Selection {
	found, err := v.find(ask)
	if err != nil {
		return refusal(err)
	}
	return found.Selection
}

func refusal(err error) schemas.Selection {
	return schemas.Selection{Version: schemas.Version, Sources: []schemas.Source{}, Error: err.Error()}
}

func (v *View) find(ask schemas.Lookup) (answer, error) {
	switch {
	case ask.Version < 0 || ask.Version > schemas.Version:
		return answer{}, fmt.Errorf("the lookup has version %d, and this router reads up to %d", ask.Version, schemas.Version)
	case ask.Item == "":
		return answer{}, errors.New("the lookup has no item")
	case len(ask.Item) > schemas.MaxItemBytes:
		return answer{}, fmt.Errorf("item is longer than the limit of %d bytes", schemas.MaxItemBytes)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	topo := v.directory.Topology()
	site, err := askingSite(topo, ask.Site)
	if err != nil {
		return answer{}, err
	}
	v.answered++
	item := v.catalog.Find(ask.Item)
	found := answer{Selection: schemas.Selection{
		Version: schemas.Version, Offset: v.offset, Item: ask.Item, Sources: v.sources(item, site, v.answered),
	}}
	_, found.Held = v.directory.Find(item, site)
	if !v.directory.Closed(site) {
		found.ownURL = topo.Sites[site].URL
	}
	return found, nil
}

func askingSite(topo *topology.Topology, name string) (topology.SiteID, error) {
	if name == "" {
		if sites := topo.CacheSites(); len(sites) == 1 {
			return sites[0], nil
		}
		return 0, errors.New("the lookup has no site")
	}
	site, ok := topo.Site(name)
	if !ok || site == topology.Origin {
		return 0, fmt.Errorf("%w cache site %.140q in region %q", errUnknown, name, topo.Region)
	}
	return site, nil
}

func (v *View) sources(item model.ItemID, site topology.SiteID, spread uint64) []schemas.Source {
	sites := v.directory.Topology().Sites
	v.paths = v.directory.Sources(v.paths[:0], route.Request{Key: spread, Item: item, To: site})
	sources := make([]schemas.Source, len(v.paths))
	for i, path := range v.paths {
		from := &sites[path.Source()]
		sources[i] = schemas.Source{Site: from.Name, Path: path.Text, URL: from.URL}
	}
	return sources
}

// follow ranks the placer's choice first, and then what to try if that fails.
func (v *View) follow(row *schemas.Decision, item model.ItemID, site topology.SiteID) schemas.Selection {
	topo := v.directory.Topology()
	chosen := schemas.Source{Path: row.Path}
	chosen.Site, _, _ = strings.Cut(row.Path, ">")
	from, known := topo.Site(chosen.Site)
	if known {
		chosen.URL = topo.Sites[from].URL
	}
	sources := []schemas.Source{chosen}
	if !known || from != topology.Origin {
		others := v.sources(item, site, model.Key(row.Item)+uint64(row.Time))
		sources = append(sources, slices.DeleteFunc(others, func(s schemas.Source) bool { return s.Site == chosen.Site })...)
	}
	return schemas.Selection{Offset: row.Offset, Op: row.Op, Item: row.Item, Sources: sources}
}
