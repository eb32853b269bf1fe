package bound

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/core/topology"
)

// History is a recorded trace. It serves any number of capacities, concurrently if need be.
type History struct {
	sites []*site // by SiteID; nil for a site without requests
}

// MissBytes is a total of miss_bytes that no legal run can go below. The topology gives the capacities,
// and must number its sites as the recorded events did. The only error is the context's.
func (h *History) MissBytes(ctx context.Context, t *topology.Topology) (int64, error) {
	var total atomic.Int64
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for id, s := range h.sites {
		if s == nil {
			continue
		}
		group.Go(func() error {
			bytes, err := s.bound(ctx, t.Sites[id].Capacity)
			total.Add(int64(math.Ceil(bytes))) // traffic is whole bytes
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}
	return total.Load(), nil
}
