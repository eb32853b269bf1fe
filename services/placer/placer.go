// Package placer is the service that follows each region's events and penalty updates, decides what
// each site stores, streams and evicts, and commands the nodes.
package placer

import (
	"context"

	"example.com/foresite/internal/region"
)

// Config is the placer's settings.
type Config struct {
	region.Config
	// Shadow decides and reports, but commands no node.
	Shadow bool
	// NoLastDay spares the last day's figures and the LRU beside them, for a run that nobody watches and no checkpoint keeps.
	NoLastDay bool
	// Build tells this program from one that may decide otherwise. The default is a hash of the executable.
	Build string
}

// Run serves until the context ends.
func Run(ctx context.Context, config Config) error {
	if config.Build == "" {
		config.Build = thisBuild()
	}
	host, err := region.Open(ctx, "placer", config.Config)
	if err != nil {
		return region.Finish(ctx, err)
	}
	return host.Own(ctx, host.Follow(region.Handlers{
		Build: func(region *region.Region) region.Worker { return newWorker(region, &config) },
	}))
}
