package orders

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
)

// tailRecords is how much of the end of each partition is searched for regions.
const tailRecords = 2000

// activeRegions lists the regions that the newest events belong to. A quiet region that shares its
// partition with a busy one may be missed.
func (c *Client) activeRegions(ctx context.Context) ([]string, error) {
	found := map[string]bool{}
	for partition := range c.events.Partitions() {
		first, end, err := c.events.Offsets(ctx, partition)
		if err != nil {
			return nil, err
		}
		reader := c.events.NewReader(partition, max(first, end-tailRecords))
		for reader.Wait = time.Millisecond; reader.Offset() < end; {
			records, err := reader.Read(ctx)
			if err != nil {
				return nil, err
			}
			for _, record := range records {
				found[string(record.Key)] = true
			}
		}
	}
	delete(found, "")
	return slices.Sorted(maps.Keys(found)), nil
}

// isServed reports whether a router answers for a region. Without NATS that is not known.
func (c *Client) isServed(ctx context.Context, region string) bool {
	if c.nats == nil {
		return false
	}
	_, err := c.nats.RequestWithContext(ctx, c.names.LookupSubject(region), nil) // a refusal is an answer too
	return err == nil
}

// choose picks the regions of a topology file that an order is for: the one named, or the one that
// has the site, or without either all of them.
func choose(all []*topology.Topology, region, site string) ([]*topology.Topology, error) {
	var chosen []*topology.Topology
	known := region == ""
	for _, topo := range all {
		if region != "" && topo.Region != region {
			continue
		}
		known = true
		if id, has := topo.Site(site); site == "" || (has && id != topology.Origin) {
			chosen = append(chosen, topo)
		}
	}
	switch {
	case !known:
		return nil, fmt.Errorf("the topology has no region %q", region)
	case len(chosen) == 0:
		return nil, fmt.Errorf("the topology has no cache site %q", site)
	case site != "" && len(chosen) > 1:
		return nil, fmt.Errorf("the regions %q all have a site %q: name one with --region", topology.RegionNames(chosen), site)
	}
	return chosen, nil
}

// Target is a region that an order is for. Its origin's URL and its cache key are known only from a topology.
type Target struct {
	region, originURL string
	key               cachekey.Rule
}

// plainTarget has the cache key of nodes whose topology sets none.
func plainTarget(region string) Target {
	key, _ := cachekey.Spec{Exact: true}.Build() // it has no list that could be wrong
	return Target{region: region, key: key}
}

// origin is nil if it is not known.
func (t *Target) origin(access Access) *server {
	if t.originURL == "" {
		return nil
	}
	return &server{access, t.originURL}
}

// NamedTargets picks an order's regions by a topology file, a region and a site, each of which may be
// empty. It returns nil if there is neither a file nor a region.
func NamedTargets(topologyFile, region, site string) ([]Target, error) {
	if topologyFile == "" {
		if region == "" {
			return nil, nil
		}
		return []Target{plainTarget(region)}, nil
	}
	all, err := topology.LoadRegions(topologyFile)
	if err != nil {
		return nil, err
	}
	chosen, err := choose(all, region, site)
	var targets []Target
	for _, topo := range chosen {
		targets = append(targets, Target{topo.Region, topo.Sites[topology.Origin].URL, topo.CacheKey})
	}
	return targets, err
}

// OnlyTarget is the one region in the log. On an empty log it is the default region, if the deployment has that.
func (c *Client) OnlyTarget(ctx context.Context) ([]Target, error) {
	regions, err := c.activeRegions(ctx)
	switch {
	case err != nil:
		return nil, err
	case len(regions) == 0 && c.isServed(ctx, topology.DefaultRegion):
		return []Target{plainTarget(topology.DefaultRegion)}, nil
	case len(regions) == 0:
		return nil, usage.Errorf("the log is empty, so name the region with --region or --topology")
	case len(regions) > 1:
		return nil, usage.Errorf("the log has the regions %q: name one with --region, or all with --topology", regions)
	}
	return []Target{plainTarget(regions[0])}, nil
}
