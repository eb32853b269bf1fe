package placer

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// command queues a command even if an earlier owner sent it: nodes may have fenced that owner off.
func (w *worker) command(d *model.Decision, row *schemas.Decision) {
	*model.At(&w.state.Commands, d.Site) = d.Sequence
	if w.shadow || w.Through <= w.state.Muted {
		return
	}
	command := schemas.Command{
		Sequence: d.Sequence, Offset: w.Through, Time: d.Time, Op: row.Op, Item: row.Item, Size: d.Size, Path: row.Path, Group: d.Group,
	}
	if d.Path != nil {
		directory := w.placer.Directory()
		command.Home, command.Bypass = directory.Stops(directory.WayAlong(d.Path, model.Key(row.Item), d.Group != 0))
	}
	queue := model.At(&w.commands, d.Site)
	*queue = append(*queue, command)
}

// sendCommands starts with a batch for every site, even an empty one, which fences the last owner off.
func (w *worker) sendCommands(ctx context.Context) error {
	if w.shadow || w.Through < w.state.Muted {
		return nil
	}
	var messages []*nats.Msg
	sites := w.placer.Topology().Sites
	for id := topology.Origin + 1; int(id) < len(sites); id++ {
		for _, batch := range w.batches(id) {
			data, err := json.Marshal(&batch)
			if err != nil {
				return err
			}
			messages = append(messages, &nats.Msg{Subject: w.Names.Subject(schemas.Commands, w.Name, batch.Site), Data: data})
		}
	}
	if err := w.JetStream.Send(ctx, messages); err != nil {
		return err
	}
	for id := range w.commands {
		w.commands[id] = w.commands[id][:0]
	}
	for id := range w.hasOrders {
		w.hasOrders[id] = w.hasOrders[id] || w.CaughtUp()
	}
	w.greeted = w.History
	return nil
}

// batches holds what is due to a site: its commands, and then its orders.
func (w *worker) batches(id topology.SiteID) (batches []schemas.CommandBatch) {
	site, queue := &w.placer.Topology().Sites[id], *model.At(&w.commands, id)
	batch := schemas.CommandBatch{
		Version: schemas.Version, Region: w.Name, Site: site.Name, Epoch: uint64(w.Lease.Epoch), History: w.History,
		After: *model.At(&w.state.Commands, id) - uint64(len(queue)),
	}
	if len(queue) > 0 || (w.greeted != w.History && !site.Retired) {
		for _, batch.Commands = range jetstream.Split(w.JetStream.MessageBytes(), queue, commandBytes) {
			batches = append(batches, batch)
			batch.After += uint64(len(batch.Commands))
		}
	}
	// The orders of a moment in the backlog could lift a block that a later event sets.
	if *model.At(&w.hasOrders, id) || len(w.state.Orders) == 0 || site.Retired || !w.CaughtUp() {
		return batches
	}
	batch.Commands = nil
	for _, batch.Orders = range jetstream.Split(w.JetStream.MessageBytes(), w.state.Orders, func(o *schemas.Order) int { return len(o.Item) }) {
		batches = append(batches, batch)
	}
	return batches
}

func commandBytes(c *schemas.Command) int {
	return len(c.Item) + len(c.Path) + len(c.Home) + len(c.Bypass)
}
