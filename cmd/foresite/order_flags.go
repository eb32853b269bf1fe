package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/tools/orders"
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

func (f *orderFlags) send(ctx context.Context, con *console, order schemas.Event) error {
	return f.deliver(ctx, con, orders.Delivery{Order: order})
}

// deliver fills in the rest of a delivery from the flags.
func (f *orderFlags) deliver(ctx context.Context, con *console, d orders.Delivery) error {
	order := &d.Order
	order.Undo, order.Region = f.Undo, f.Region
	if err := order.Validate(); err != nil {
		return usage.Wrap(err)
	}
	targets, err := orders.NamedTargets(f.Topology, f.Region, order.Site)
	if err != nil {
		return err
	}
	kafka, err := f.openKafka(con)
	if err != nil {
		return err
	}
	defer kafka.Close()
	opening, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	var conn *nats.Conn
	if len(f.NATS) > 0 && f.Wait > 0 {
		if conn, err = f.openNATS(opening, con); err != nil {
			return fmt.Errorf("nothing was sent; with --wait 0 an order needs no NATS: %w", err)
		}
		defer conn.Close()
	}
	client, err := orders.Open(opening, kafka, conn, f.Prefix)
	if err == nil && targets == nil {
		targets, err = client.OnlyTarget(opening)
	}
	if err != nil {
		return err
	}
	d.Targets, d.Wait, d.Out, d.Log = targets, f.Wait, con.out, con.log
	return client.Deliver(ctx, d)
}

// originFlags let an order ask the origin as the nodes do.
type originFlags struct {
	OriginHost       string `group:"Origin" placeholder:"HOST" help:"Send the origin this Host."`
	OriginHeaderFile string `group:"Origin" placeholder:"FILE" help:"Send the origin the headers in this file, or in FORESITE_ORIGIN_HEADERS, as the nodes do."`
	SourceCA         string `group:"Origin" name:"source-ca" placeholder:"FILE" help:"Trust these PEM authorities for the origin, not the system's."`
}

func (f *originFlags) access() (orders.Access, error) {
	header, err := (&servingFlags{OriginHeaderFile: f.OriginHeaderFile}).originHeader(zerolog.Nop())
	if err != nil {
		return orders.Access{}, usage.Errorf("--origin-header-file: %w", err)
	}
	trust, err := clientTLS(false, secret.TLSFiles{CA: f.SourceCA})
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust, MaxIdleConnsPerHost: orders.SizeRequests}
	return orders.Access{Host: f.OriginHost, Header: header(), Transport: transport}, err
}
