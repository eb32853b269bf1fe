package topology

import (
	"os"
	"strings"

	"example.com/foresite/internal/base/usage"
)

// Pick returns the region of a name, or without a name the only one. If there is none it returns nil.
func Pick(regions []*Topology, name string) *Topology {
	if name == "" && len(regions) == 1 {
		return regions[0]
	}
	for _, topo := range regions {
		if topo.Region == name {
			return topo
		}
	}
	return nil
}

// RegionNames lists the names of some regions, in their order.
func RegionNames(regions []*Topology) []string {
	var names []string
	for _, topo := range regions {
		names = append(names, topo.Region)
	}
	return names
}

// WatchRegion returns a function that picks a region from a file, and reads that again only once it has changed.
func WatchRegion(file, name string) func() (*Topology, error) {
	var last *Topology
	var seen os.FileInfo
	return func() (*Topology, error) {
		now, err := os.Stat(file)
		if err == nil && seen != nil && os.SameFile(now, seen) && now.ModTime().Equal(seen.ModTime()) && now.Size() == seen.Size() {
			return last, nil
		}
		regions, err := LoadRegions(file)
		if err != nil {
			return nil, err
		}
		topo := Pick(regions, name)
		if topo == nil {
			return nil, usage.Errorf("choose one of the regions of %s with --region: %s", file, strings.Join(RegionNames(regions), ", "))
		}
		last, seen = topo, now
		return topo, nil
	}
}
