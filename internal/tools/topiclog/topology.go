package topiclog

import (
	"cmp"

	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
)

// LoadTopology takes the region to read from a file, which may describe several.
func (c *Config) LoadTopology(path string) error {
	regions, err := topology.LoadRegions(path)
	if err != nil {
		return err
	}
	c.Shared = len(regions) > 1
	// A file that names no region fits any.
	if !c.Shared && regions[0].Region == topology.DefaultRegion {
		regions[0].Region = cmp.Or(c.Region, topology.DefaultRegion)
	}
	c.Topology = topology.Pick(regions, c.Region)
	switch {
	case c.Topology != nil:
		c.Region = c.Topology.Region
		return nil
	case c.Region == "":
		return usage.Errorf("%s describes %d regions: choose one with --region", path, len(regions))
	}
	return usage.Errorf("%s has no region %q", path, c.Region)
}
