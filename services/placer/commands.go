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
	if !w.shadow && w.Through > w.state.Muted {
		queue := model.At(&w.commands, d.Site)
		*queue = append(*queue, schemas.Command{
			Sequence: d.Sequence, Offset: w.Through, Time: d.Time, Op: row.Op, Item: row.Item, Size: d.Size, Path: row.Path, Group: d.Group,
		})
	}
}

// sendCommands starts with a batch for every site, even an empty one, which fences the last owner off.
func (w *worker) sendCommands(ctx context.Context) error {
	if w.shadow || w.Through < w.state.Muted {
		return nil
	}
	var messages []*nats.Msg
	sites := w.placer.Topology().Sites
	for id := topology.Origin + 1; int(id) < len(sites); id++ {
		queue := *model.At(&w.commands, id)
		if len(queue) == 0 && (w.greeted == w.History || sites[id].Retired) {
			continue
		}
		batch := schemas.CommandBatch{
			Version: schemas.Version, Region: w.Name, Site: sites[id].Name, Epoch: uint64(w.Lease.Epoch), History: w.History,
			After: *model.At(&w.state.Commands, id) - uint64(len(queue)),
		}
		for _, batch.Commands = range jetstream.Split(queue, func(c *schemas.Command) int { return len(c.Item) + len(c.Path) }) {
			data, err := json.Marshal(&batch)
			if err != nil {
				return err
			}
			messages = append(messages, &nats.Msg{Subject: w.Names.Subject(schemas.Commands, w.Name, batch.Site), Data: data})
			batch.After += uint64(len(batch.Commands))
		}
	}
	if err := w.JetStream.Send(ctx, messages); err != nil {
		return err
	}
	for id := range w.commands {
		w.commands[id] = w.commands[id][:0]
	}
	w.greeted = w.History
	return nil
}
