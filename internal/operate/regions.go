package operate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/foresite/internal/topology"
)

// tailRecords is how much of the end of each partition is searched for regions.
const tailRecords = 2000

// ActiveRegions lists the regions that the newest events belong to. A quiet region that shares its
// partition with a busy one may be missed.
func (d *Desk) ActiveRegions(ctx context.Context) ([]string, error) {
	found := map[string]bool{}
	for partition := range d.events.Partitions {
		first, end, err := d.events.Offsets(ctx, partition)
		if err != nil {
			return nil, err
		}
		reader := d.events.NewReader(partition, max(first, end-tailRecords))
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

// Serves reports whether a router answers for a region. Without NATS that is not known.
func (d *Desk) Serves(ctx context.Context, region string) bool {
	if d.nats == nil {
		return false
	}
	_, err := d.nats.RequestWithContext(ctx, d.names.LookupSubject(region), nil) // a refusal is an answer too
	return err == nil
}

// Choose picks the regions of a topology file that an order is for: the one named, or the one that
// has the site, or without either all of them.
func Choose(all []*topology.Topology, region, site string) ([]*topology.Topology, error) {
	var chosen []*topology.Topology
	var names []string
	known := region == ""
	for _, topo := range all {
		if region != "" && topo.Region != region {
			continue
		}
		known = true
		if id, has := topo.Site(site); site == "" || (has && id != topology.Origin) {
			chosen, names = append(chosen, topo), append(names, topo.Region)
		}
	}
	switch {
	case !known:
		return nil, fmt.Errorf("the topology has no region %q", region)
	case len(chosen) == 0:
		return nil, fmt.Errorf("the topology has no cache site %q", site)
	case site != "" && len(chosen) > 1:
		return nil, fmt.Errorf("the regions %q all have a site %q: name one with --region", names, site)
	}
	return chosen, nil
}
