package orders

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// Delivery is an order and the regions that it is for.
type Delivery struct {
	Order   schemas.Event
	Targets []Target
	Access  Access
	Listing Listing
	// Wait is how long each region's placer has to confirm the order.
	Wait time.Duration
	// Out gets a line for each region that took the order.
	Out io.Writer
	Log zerolog.Logger
}

// Deliver gives an order to each of its regions, even if one of them fails.
func (c *Client) Deliver(ctx context.Context, d Delivery) error {
	var failures []error
	for i := range d.Targets {
		target := &d.Targets[i]
		if err := c.deliverTo(ctx, target, &d); err != nil {
			failures = append(failures, fmt.Errorf("region %q: %w", target.region, err))
		}
	}
	return errors.Join(failures...)
}

func (c *Client) deliverTo(ctx context.Context, target *Target, d *Delivery) error {
	events, err := d.events(ctx, target)
	if err != nil {
		return err
	}
	if err := d.printListed(events); err != nil {
		return err
	}
	sent, err := c.sendAll(ctx, target.region, events, d.Wait)
	if d.Order.Size == 0 && events[0].Size > 0 { // the origin has told its size, so the name is right
		sent.Receipt = nil
	}
	switch {
	case err != nil:
		return err
	case sent.Applied:
		_, err = fmt.Fprintf(d.Out, "Region %q applied the order at offset %d. %s\n", target.region, sent.Offset, sent.effects(&events[0]))
	case c.nats != nil:
		err = fmt.Errorf("the order is in the log at offset %d, but no placer confirmed it within %s; it takes effect once one reads that far", sent.Offset, d.Wait)
	default:
		_, err = fmt.Fprintf(d.Out, "The order is in the log of region %q at offset %d. Give --nats to wait for its effect.\n", target.region, sent.Offset)
	}
	return err
}

// sendAll gives the outcome of the last event, with the decisions of all. It does not wait again for a silent placer.
func (c *Client) sendAll(ctx context.Context, region string, events []schemas.Event, wait time.Duration) (last outcome, err error) {
	var decisions []schemas.Decision
	lifted := 0
	for i := range events {
		limited, cancel := context.WithTimeout(ctx, bus.Patience+max(0, wait))
		last, err = c.send(limited, region, events[i], wait)
		cancel()
		if err != nil {
			return last, err
		}
		if !last.Applied {
			wait = 0
		}
		decisions = append(decisions, last.Decisions...)
		if last.Receipt != nil {
			lifted += last.Receipt.Lifted
			last.Receipt.Lifted = lifted
		}
	}
	last.Decisions = decisions
	return last, nil
}

// events is the order with what lets it be fetched ahead: an item's size, or a title's parts.
func (d *Delivery) events(ctx context.Context, target *Target) ([]schemas.Event, error) {
	order, origin := d.Order, target.origin(d.Access)
	fetches := order.Kind == schemas.KindPin || order.Kind == schemas.KindAnnounce
	var sizeErr error
	if fetches && order.Size == 0 && origin != nil && len(d.Listing.Manifests) == 0 {
		order.Size, sizeErr = origin.itemSize(ctx, &target.key, order.Item)
	}
	if order.Kind == schemas.KindAnnounce && order.Size == 0 && d.Listing.Opening > 0 {
		if events, err := d.announcements(ctx, target); len(events) > 0 || err != nil {
			return events, err
		}
	}
	if order.Undo {
		order.Size = 0
	} else if sizeErr != nil {
		d.Log.Warn().Err(sizeErr).Msg("the origin did not tell the item's size, so it may not be fetched ahead")
	}
	return []schemas.Event{order}, nil
}

// printListed says what a manifest gave, since its titles may not be the name that was typed.
func (d *Delivery) printListed(events []schemas.Event) error {
	var items int
	var bytes int64
	for i := range events {
		e := &events[i]
		items += len(e.Parts)
		for _, p := range e.Parts {
			bytes += p.Size
		}
		var err error
		switch goesOn := i+1 < len(events) && events[i+1].Part > 0; {
		case goesOn:
			continue
		case items > 0:
			_, err = fmt.Fprintf(d.Out, "Title %s: %.0f viewings, and an opening of %d items, %s.\n", e.Item, e.Requests, items, units.FormatSize(float64(bytes)))
		case e.Item != d.Order.Item && !e.Undo:
			_, err = fmt.Fprintf(d.Out, "File %s: %.0f requests, %s.\n", e.Item, e.Requests, units.FormatSize(float64(e.Size)))
		}
		if err != nil {
			return err
		}
		items, bytes = 0, 0
	}
	return nil
}
