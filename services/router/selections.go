package router

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// apply follows a batch. As the region's owner, it also issues the selections that no owner has.
func (r *regionRouter) apply(ctx context.Context, p *pass, batch *jetstream.Batch[schemas.Decision], owner *region.Lease) error {
	rows := batch.Rows
	for len(rows) > 0 && rows[0].Offset <= p.Through {
		rows = rows[1:]
	}
	var selected func(string, schemas.Selection)
	bySite := map[string][]schemas.Selection{}
	owned := owner != nil && owner == r.lease.Load()
	issued := batch.Through
	if owned {
		issued = owner.Mark(r.topo.Region)
	}
	if issued < batch.Through && !batch.Shadow {
		selected = func(site string, selection schemas.Selection) {
			if selection.Offset > issued {
				bySite[site] = append(bySite[site], selection)
			}
		}
	}
	if err := p.view.Apply(rows, selected); err != nil {
		r.log.Warn().Err(err).Msg("passing over a decision; do the placer and the router have the same topology?")
	}
	p.Through = batch.Through
	if r.page != nil {
		r.page.Decided(r.topo.Region, p.view, batch.Envelope, rows)
	}
	if err := r.issue(ctx, bySite, batch.Epoch); err != nil {
		return err
	}
	if owned {
		owner.SetMark(r.topo.Region, max(issued, batch.Through))
	}
	return nil
}

func (r *regionRouter) issue(ctx context.Context, bySite map[string][]schemas.Selection, epoch int64) error {
	var messages []*nats.Msg
	for site, selections := range bySite {
		batch := schemas.SelectionBatch{Version: schemas.Version, Region: r.topo.Region, Site: site, Epoch: uint64(epoch)}
		for _, batch.Selections = range jetstream.Split(r.JetStream.MessageBytes(), selections, selectionBytes) {
			data, err := json.Marshal(&batch)
			if err != nil {
				return err
			}
			messages = append(messages, &nats.Msg{Subject: r.Names.Subject(schemas.Sources, batch.Region, site), Data: data})
		}
		r.selected.Add(int64(len(selections)))
	}
	return r.JetStream.Send(ctx, messages)
}

func selectionBytes(s *schemas.Selection) int {
	const keys = 8
	bytes := len(s.Item)
	for _, source := range s.Sources {
		bytes += keys + len(source.Site) + len(source.Path) + len(source.URL) + len(source.Home) + len(source.Bypass)
	}
	return bytes
}
