package replay

import (
	"context"
	"fmt"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/schemas"
)

const trimEvents = 200_000

// follow has the nodes act out a batch of decisions, and enters it in the account and the log.
func (d *driver) follow(ctx context.Context, batch *jetstream.Batch[schemas.Decision]) error {
	if batch.Through <= d.through { // stored twice
		return nil
	}
	if batch.After != d.through {
		return fmt.Errorf("NATS has lost the decisions after offset %d", d.through)
	}
	d.through, d.decisions = batch.Through, d.decisions[:0]
	rows := batch.Rows
	for ; len(d.pending) > 0 && d.pending[0].number <= batch.Events; d.pending = d.pending[1:] {
		e, first := &d.pending[0], len(d.decisions)
		for ; len(rows) > 0 && rows[0].Event <= e.number; rows = rows[1:] {
			if err := d.take(ctx, &rows[0]); err != nil {
				return fmt.Errorf("the decision at offset %d: %w", rows[0].Offset, err)
			}
		}
		d.nodes.Observe(&e.Event, d.decisions[first:])
		d.decidedAt = e.Time
	}
	d.viewings = d.outcome.Ledger.Add(d.decisions, d.viewings)
	if d.log != nil {
		if err := d.log.Write(d.decisions, d.catalog.Names()); err != nil {
			return fmt.Errorf("writing the decision log: %w", err)
		}
	}
	return d.trim(ctx)
}

func (d *driver) take(ctx context.Context, row *schemas.Decision) (err error) {
	op, known := model.ParseOp(string(row.Op))
	if !known { // a link's price
		return nil
	}
	decision := model.Decision{
		Offset: row.Offset, Time: row.Time, Op: op, Item: d.catalog.Intern(row.Item), Size: row.Size,
		Group: uint32(row.Group), Sequence: uint64(row.Sequence),
	}
	if decision.Site, known = d.topo.Site(row.Site); !known {
		return fmt.Errorf("unknown site %q", row.Site)
	}
	if row.Path != "" {
		decision.Path = d.paths[row.Path]
		if decision.Path == nil {
			if decision.Path, err = d.topo.ParsePath(row.Path); err != nil {
				return err
			}
			d.paths[decision.Path.Text] = decision.Path
		}
	}
	d.decisions = append(d.decisions, decision)
	return d.nodes.act(ctx, &decision, row)
}

// trim asks how far the forecaster is, since a placer without penalties runs ahead of it.
func (d *driver) trim(ctx context.Context) error {
	if d.config.Trim == nil || d.through < d.trimmed+trimEvents {
		return nil
	}
	d.trimmed = d.through
	last, err := d.JetStream.Last(ctx, schemas.Penalties, d.topo.Region)
	if last != nil {
		d.config.Trim(d.Events.Name, d.Events.Partition(d.topo.Region), min(last.Through, d.through))
	}
	return err
}
