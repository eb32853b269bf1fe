package router

import (
	"context"

	"example.com/foresite/internal/region"
)

// regionRouters is by region.
type regionRouters map[string]*regionRouter

// work only hands the leases round, since every replica follows every region.
func (all regionRouters) work(host *region.Host) region.Work {
	return region.Work{
		Serve: func(ctx context.Context, lease *region.Lease) error {
			for _, topo := range host.RegionsOf(lease.Partition) {
				all[topo.Region].setLease(lease)
				defer all[topo.Region].setLease(nil)
			}
			<-ctx.Done()
			return nil
		},
		Progress: func(partition int) (progress []region.Progress) {
			for _, topo := range host.RegionsOf(partition) {
				progress = append(progress, all[topo.Region].monitor.Progress()...)
			}
			return progress
		},
	}
}
