package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/operate"
	"example.com/foresite/internal/topology"
	"example.com/foresite/schemas"
)

// orderFlags are the flags of every operator's command.
type orderFlags struct {
	Undo       bool          `env:"-" help:"Reverse the order."`
	Region     string        `placeholder:"NAME" help:"The region. Default: those of --topology, or else the only one in the log."`
	Topology   string        `placeholder:"FILE" help:"Check the site against this topology, and take the regions from it."`
	Wait       time.Duration `default:"30s" help:"With --nats, how long to wait for the placer to confirm the order."`
	prefixFlag `embed:""`
	kafkaFlags `embed:""`
	natsFlags  `embed:""`
}

// send gives an order to each region that it is for, even if one of them fails.
func (f *orderFlags) send(ctx context.Context, con *console, order schemas.Event) error {
	order.Undo, order.Region = f.Undo, f.Region
	if err := order.Validate(); err != nil {
		return usageError{err}
	}
	regions, err := f.namedRegions(order.Site)
	if err != nil {
		return err
	}
	kafka, err := f.openKafka(con)
	if err != nil {
		return err
	}
	defer kafka.Close()
	opening, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	var conn *nats.Conn
	if len(f.NATS) > 0 && f.Wait > 0 {
		if conn, err = f.openNATS(opening, con); err != nil {
			return fmt.Errorf("nothing was sent; with --wait 0 an order needs no NATS: %w", err)
		}
		defer conn.Close()
	}
	desk, err := operate.Open(opening, kafka, conn, f.Prefix)
	if err == nil && regions == nil {
		regions, err = onlyRegion(opening, desk)
	}
	if err != nil {
		return err
	}
	var failures []error
	for _, region := range regions {
		if err := f.deliver(ctx, con, desk, region.name, region.sized(ctx, con, order), conn != nil); err != nil {
			failures = append(failures, fmt.Errorf("region %q: %w", region.name, err))
		}
	}
	return errors.Join(failures...)
}

// addressee is a region that an order is for. Its origin's URL is known only from a topology.
type addressee struct{ name, originURL string }

// sized adds the size that lets an item be fetched ahead. The order stands without it.
func (a addressee) sized(ctx context.Context, con *console, order schemas.Event) schemas.Event {
	fetches := order.Kind == schemas.KindPin || order.Kind == schemas.KindAnnounce
	if !fetches || order.Undo || order.Size > 0 || a.originURL == "" {
		return order
	}
	var err error
	if order.Size, err = operate.SizeAt(ctx, a.originURL, order.Item); err != nil {
		con.log.Warn().Err(err).Msg("the origin did not tell the item's size, so it may not be fetched ahead")
	}
	return order
}

// namedRegions returns nil if the flags name none.
func (f *orderFlags) namedRegions(site string) (regions []addressee, err error) {
	if f.Topology == "" {
		if f.Region == "" {
			return nil, nil
		}
		return []addressee{{name: f.Region}}, nil
	}
	all, err := topology.LoadRegions(f.Topology)
	if err != nil {
		return nil, err
	}
	chosen, err := operate.Choose(all, f.Region, site)
	for _, topo := range chosen {
		regions = append(regions, addressee{topo.Region, topo.Sites[topology.Origin].URL})
	}
	return regions, err
}

// onlyRegion takes the default region on an empty log only if the deployment has it.
func onlyRegion(ctx context.Context, desk *operate.Desk) ([]addressee, error) {
	regions, err := desk.ActiveRegions(ctx)
	switch {
	case err != nil:
		return nil, err
	case len(regions) == 0 && desk.Serves(ctx, topology.DefaultRegion):
		return []addressee{{name: topology.DefaultRegion}}, nil
	case len(regions) == 0:
		return nil, usageError{errors.New("the log is empty, so name the region with --region or --topology")}
	case len(regions) > 1:
		return nil, usageError{fmt.Errorf("the log has the regions %q: name one with --region, or all with --topology", regions)}
	}
	return []addressee{{name: regions[0]}}, nil
}

func (f *orderFlags) deliver(ctx context.Context, con *console, desk *operate.Desk, region string, order schemas.Event, confirms bool) error {
	ctx, cancel := context.WithTimeout(ctx, brokerPatience+max(0, f.Wait))
	defer cancel()
	outcome, err := desk.Send(ctx, region, order, f.Wait)
	switch {
	case err != nil:
		return err
	case outcome.Applied:
		_, err = fmt.Fprintf(con.out, "Region %q applied the order at offset %d. %s\n", region, outcome.Offset, outcome.Effects(&order))
	case confirms:
		err = fmt.Errorf("the order is in the log at offset %d, but no placer confirmed it within %s; it takes effect once one reads that far", outcome.Offset, f.Wait)
	default:
		_, err = fmt.Fprintf(con.out, "The order is in the log of region %q at offset %d. Give --nats to wait for its effect.\n", region, outcome.Offset)
	}
	return err
}
