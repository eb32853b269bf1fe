package orders

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// Delivery is an order and the regions that it is for.
type Delivery struct {
	Order   schemas.Event
	Targets []Target
	// Wait is how long each region's placer has to confirm the order.
	Wait time.Duration
	// Out gets a line for each region that took the order.
	Out io.Writer
	Log zerolog.Logger
}

// Deliver gives an order to each of its regions, even if one of them fails.
func (c *Client) Deliver(ctx context.Context, d Delivery) error {
	var failures []error
	for _, target := range d.Targets {
		if err := c.deliverTo(ctx, target, &d); err != nil {
			failures = append(failures, fmt.Errorf("region %q: %w", target.region, err))
		}
	}
	return errors.Join(failures...)
}

func (c *Client) deliverTo(ctx context.Context, target Target, d *Delivery) error {
	order := d.withSize(ctx, target)
	ctx, cancel := context.WithTimeout(ctx, bus.Patience+max(0, d.Wait))
	defer cancel()
	sent, err := c.send(ctx, target.region, order, d.Wait)
	switch {
	case err != nil:
		return err
	case sent.Applied:
		_, err = fmt.Fprintf(d.Out, "Region %q applied the order at offset %d. %s\n", target.region, sent.Offset, sent.effects(&order))
	case c.nats != nil:
		err = fmt.Errorf("the order is in the log at offset %d, but no placer confirmed it within %s; it takes effect once one reads that far", sent.Offset, d.Wait)
	default:
		_, err = fmt.Fprintf(d.Out, "The order is in the log of region %q at offset %d. Give --nats to wait for its effect.\n", target.region, sent.Offset)
	}
	return err
}

// withSize adds the size that lets an item be fetched ahead. The order stands without it.
func (d *Delivery) withSize(ctx context.Context, target Target) schemas.Event {
	order := d.Order
	fetches := order.Kind == schemas.KindPin || order.Kind == schemas.KindAnnounce
	if !fetches || order.Undo || order.Size > 0 || target.originURL == "" {
		return order
	}
	var err error
	if order.Size, err = sizeAt(ctx, target.originURL, order.Item); err != nil {
		d.Log.Warn().Err(err).Msg("the origin did not tell the item's size, so it may not be fetched ahead")
	}
	return order
}
