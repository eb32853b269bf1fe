package placer

import (
	"encoding/json"
	"slices"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/status"
)

const (
	// statusEvery is the pause between states while only requests come.
	statusEvery = time.Second
	// A state serves for at least statusReuse times as long as it took to make.
	statusReuse = 50
)

// statusWriter paces the states that tell an operator of the region.
type statusWriter struct {
	publisher *status.Publisher // nil before Start
	// The last state was made at a time and an offset, and the next one not before rested.
	made, rested time.Time
	offset       int64
	catchingUp   bool
	// urgent says that an order or a site has changed since.
	urgent bool
}

// enterInBook comes just before the placer applies an event.
func (w *worker) enterInBook(e *model.Event) {
	match, isOrder := w.book.Enter(e)
	if isOrder || e.Kind == model.Health || e.Kind == model.Drain || e.Kind == model.Reshape {
		w.status.urgent = true
	}
	if !isOrder || w.Through <= w.published {
		return
	}
	receipt, _ := json.Marshal(status.Receipt{ // numbers always encode
		Version: status.Version, Offset: w.Through, Copies: match.Copies, Bytes: match.Bytes, Requested: match.Requested, Lifted: match.Lifted,
	})
	_ = w.NATS.Publish(status.ReceiptSubject(w.Names, w.Name), receipt) // without it, the command only says less
}

func (w *worker) offerStatus() {
	s, now := &w.status, time.Now()
	pause := status.RepeatEvery
	switch {
	case w.CaughtUp() && (s.urgent || s.catchingUp):
		pause = 0
	case w.CaughtUp() && s.offset != w.Through:
		pause = statusEvery
	}
	if now.Sub(s.made) < pause || now.Before(s.rested) {
		return
	}
	s.publisher.Offer(w.describe())
	s.made, s.rested = now, now.Add(statusReuse*time.Since(now))
	s.offset, s.catchingUp, s.urgent = w.Through, !w.CaughtUp(), false
}

// closeStatus leaves the last state behind for the time without an owner.
func (w *worker) closeStatus() {
	if w.status.publisher == nil {
		return
	}
	if !w.status.made.IsZero() {
		w.status.publisher.Offer(w.describe())
	}
	w.status.publisher.Close()
}

func (w *worker) describe() *status.State {
	state := &status.State{
		Version: status.Version, Region: w.Name, Log: w.LogName(), Epoch: w.Lease.Epoch,
		AsOf: time.Now().UTC().Truncate(time.Millisecond), Offset: w.Through, Clock: w.Sequencer.Clock(), Zone: w.placer.Topology().Zone.String(),
		CatchingUp: !w.CaughtUp(), Policy: w.Policy.String(), Shadow: w.shadow, Sites: w.describeSites(), LastDay: w.day.Day(),
	}
	w.describeOrders(state)
	return state
}

func (w *worker) describeSites() []status.Site {
	var closed, open []status.Site
	topo := w.placer.Topology()
	for _, id := range topo.CacheSites() {
		cache := w.placer.Cache(id)
		site := status.Site{
			Name: topo.Sites[id].Name, Down: cache.Down(), Drained: cache.Drained(), Capacity: cache.Capacity(), Bytes: cache.Used(), Items: int64(cache.Len()),
		}
		if site.Down || site.Drained {
			closed = append(closed, site)
		} else {
			open = append(open, site)
		}
	}
	return slices.Concat(closed, open)
}

func (w *worker) describeOrders(state *status.State) {
	blocked := map[string]bool{}
	for _, order := range w.state.Orders {
		blocked[itemname.Scope(order.Item)] = order.Block
	}
	for _, o := range w.book.Orders(state.Clock) {
		order := status.Order{Item: o.Name, Given: o.Given, Copies: o.Copies, Bytes: o.Bytes, Unmatched: o.Unmatched}
		switch {
		case o.Kind == model.Announce:
			state.Announcements = append(state.Announcements, status.Announcement{Item: o.Name, Given: o.Given, Requests: o.Requests, Release: o.Release})
		case o.Kind == model.Withdraw:
			state.Withdrawals = append(state.Withdrawals, status.Withdrawal{Order: order, Block: blocked[itemname.Scope(o.Name)]})
		case o.Site == topology.Origin:
			state.Pins = append(state.Pins, status.Pin{Order: order})
		default:
			state.Pins = append(state.Pins, status.Pin{Order: order, Site: w.placer.Topology().Sites[o.Site].Name})
		}
	}
}
