package lookup

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// maxParsedPaths bounds the memory of the paths that a view has read.
const maxParsedPaths = 1 << 16

// errUnknown marks a lookup that is well formed but names what the router does not have.
var errUnknown = errors.New("unknown")

// answer is a selection, and what a redirect needs to know about the site that asked.
type answer struct {
	schemas.Selection
	// ownURL is where viewers find the asking site's node, while it is in service.
	ownURL string
	topo   *topology.Topology
}

// viewerURL is where a viewer asks for what a source has.
func (a *answer) viewerURL(source schemas.Source) string {
	site, _ := a.topo.Site(cmp.Or(source.Home, source.Site)) // the source was named from this topology
	return a.topo.Sites[site].ViewerURL()
}

// Lookup ranks the sources of an item for a site. The first is the one that the placer would take.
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
	item := v.catalog.Find(ask.Item)
	found := answer{topo: topo, Selection: schemas.Selection{
		Version: schemas.Version, Offset: v.offset, Item: ask.Item, Sources: v.sources(item, model.Key(ask.Item), site),
	}}
	_, found.Held = v.directory.Find(item, site)
	if !v.directory.Closed(site) {
		found.ownURL = topo.Sites[site].ViewerURL()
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

func (v *View) sources(item model.ItemID, key uint64, site topology.SiteID) []schemas.Source {
	v.ways = v.directory.Sources(v.ways[:0], route.Request{Key: key, Size: *v.sizes.of(item), Item: item, To: site})
	sources := make([]schemas.Source, len(v.ways))
	for i, way := range v.ways {
		sources[i] = v.describe(way)
	}
	return sources
}

func (v *View) describe(way route.Way) schemas.Source {
	from := &v.directory.Topology().Sites[way.Path.Source()]
	source := schemas.Source{Site: from.Name, Path: way.Path.Text, URL: from.URL}
	source.Home, source.Bypass = v.directory.Stops(way)
	return source
}

// follow ranks the placer's choice first, and then what to try if that fails.
func (v *View) follow(row *schemas.Decision, item model.ItemID, site topology.SiteID) schemas.Selection {
	key, chosen, isLast := model.Key(row.Item), schemas.Source{Path: row.Path}, false
	if path, err := v.parsePath(row.Path); err == nil {
		way := v.directory.WayAlong(path, key, row.Group != 0)
		chosen, isLast = v.describe(way), path.Source() == topology.Origin && way.Home == topology.Origin
	} else { // the placer has another topology, which the node may have too
		chosen.Site, _, _ = strings.Cut(row.Path, ">")
	}
	sources := []schemas.Source{chosen}
	if !isLast {
		others := v.sources(item, key, site)
		sources = append(sources, slices.DeleteFunc(others, func(s schemas.Source) bool { return s.Path == chosen.Path && s.Home == chosen.Home })...)
	}
	return schemas.Selection{Offset: row.Offset, Op: row.Op, Item: row.Item, Sources: sources}
}

// parsePath remembers its answers, since a few paths carry nearly all decisions.
func (v *View) parsePath(text string) (*topology.Path, error) {
	if path := v.parsed[text]; path != nil {
		return path, nil
	}
	path, err := v.directory.Topology().ParsePath(text)
	if err != nil {
		return nil, err
	}
	if len(v.parsed) >= maxParsedPaths {
		clear(v.parsed)
	}
	v.parsed[path.Text] = path
	return path, nil
}
