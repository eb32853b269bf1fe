// Package router is the service that keeps each region's directory of holders. Every replica follows
// every region and answers lookups; the region's owner also issues the source selections.
package router

import (
	"context"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/services/router/internal/dashboard"
	"example.com/foresite/services/router/internal/lookup"
)

// Config is the router's settings.
type Config struct {
	region.Config
	// Server, if set, gets the routes of the lookups and of the live page.
	Server *httpserver.Server
	// Lookups, if set, gets the regions' views.
	Lookups *lookup.Regions
	// Page, if set, is kept current with the regions' decisions, forecasts and flows.
	Page *dashboard.Page
}

// Run serves until the context ends.
func Run(parent context.Context, config Config) error {
	if config.Lookups == nil {
		config.Lookups = new(lookup.Regions)
	}
	if config.Server != nil {
		config.mount()
	}
	for _, topo := range config.Regions {
		config.Lookups.Set(topo.Region, nil)
	}
	host, err := region.Open(parent, "router", config.Config)
	if err != nil {
		return region.Finish(parent, err)
	}
	group, ctx := errgroup.WithContext(parent)
	regions := regionRouters{}
	for _, topo := range config.Regions {
		r := newRegionRouter(host, topo, config.Lookups, config.Page)
		regions[topo.Region] = r
		group.Go(func() error { return r.run(ctx) })
	}
	if config.Page != nil {
		config.Page.SetBrokers(dashboard.Brokers{Kafka: host.Kafka, JetStream: host.JetStream, Names: host.Names})
		group.Go(func() error {
			config.Page.Follow(ctx, host.OpenTopic, host.Names, host.Log)
			return nil
		})
	}
	// Ready means able to answer, which needs no Kafka.
	ready := host.Ready
	host.Ready = nil
	group.Go(func() error {
		for _, r := range regions {
			select {
			case <-r.answering:
			case <-ctx.Done():
				return nil
			}
		}
		if ready != nil {
			ready()
		}
		return nil
	})
	group.Go(func() error {
		return host.Own(ctx, regions.work(host))
	})
	return region.Finish(parent, group.Wait())
}

func (c *Config) mount() {
	if c.Page == nil {
		c.Page = dashboard.New(topology.RegionNames(c.Regions)...)
	}
	c.Lookups.Mount(c.Server.Handle, c.Server.HandlePublic)
	c.Page.Mount(c.Server.Handle)
}
