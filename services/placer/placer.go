// Package placer is the service that follows each region's events and penalty updates, decides what
// each site stores, streams and evicts, and commands the nodes.
package placer

import (
	"context"

	"example.com/foresite/internal/shard"
)

// Config is the placer's settings.
type Config struct {
	shard.Config
	// Shadow decides and reports, but commands no node.
	Shadow bool
}

// Run serves until the context ends.
func Run(ctx context.Context, config Config) error {
	host, err := shard.Open(ctx, "placer", config.Config)
	if err != nil {
		return shard.Finish(ctx, err)
	}
	return host.Own(ctx, false, host.Follow(shard.Crew{
		Build: func(region *shard.Region) shard.Worker { return newWorker(region, config.Shadow) },
	}))
}
