package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"unicode/utf8"

	"example.com/foresite/internal/core/topology"
)

// regions decides where an event belongs.
type regions struct {
	// known is empty when any name is accepted.
	known map[string]*topology.Topology
	// bySite is empty for a name that several regions use.
	bySite   map[string]string
	fallback string
}

func newRegions(all []*topology.Topology, fallback string) (regions, error) {
	r := regions{known: map[string]*topology.Topology{}, bySite: map[string]string{}, fallback: fallback}
	for _, topo := range all {
		r.known[topo.Region] = topo
		for _, site := range topo.CacheSites() {
			name, region := topo.Sites[site].Name, topo.Region
			if _, shared := r.bySite[name]; shared {
				region = ""
			}
			r.bySite[name] = region
		}
	}
	switch {
	case fallback != "":
		return r, r.check(fallback)
	case len(all) == 0:
		r.fallback = topology.DefaultRegion
	case len(all) == 1:
		r.fallback = all[0].Region
	}
	return r, nil
}

// of returns the region of an event that names the given region and site, either of which may be empty.
func (r regions) of(region, site string) (string, error) {
	region = cmp.Or(region, r.fallback, r.bySite[site])
	if region != "" {
		return region, r.check(region)
	}
	if site != "" {
		return "", fmt.Errorf("no region is named, and site %.80q is in none or in several", site)
	}
	return "", errors.New("no region is named, and there are several")
}

func (r regions) check(region string) error {
	switch {
	case len(r.known) > 0 && r.known[region] == nil:
		return fmt.Errorf("unknown region %.80q", region)
	case len(region) > topology.MaxNameBytes || !utf8.ValidString(region):
		return fmt.Errorf("a region's name is UTF-8 of at most %d bytes", topology.MaxNameBytes)
	}
	return nil
}

func (r regions) checkSite(region, site string) error {
	topo := r.known[region]
	if topo == nil {
		return nil
	}
	if id, ok := topo.Site(site); ok && id != topology.Origin || site == "" && len(topo.CacheSites()) == 1 {
		return nil
	}
	if site == "" {
		return fmt.Errorf("no site is named, and region %q has several", region)
	}
	return fmt.Errorf("unknown site %.80q: region %q has no cache site of that name", site, region)
}

func checkSameRegion(named, sentTo string) error {
	if named != "" && sentTo != "" && named != sentTo {
		return fmt.Errorf("the event names region %.80q, and was sent to %.80q", named, sentTo)
	}
	return nil
}
