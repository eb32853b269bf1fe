package topiclog

import (
	"context"
	"io"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/region/relearn"
	"example.com/foresite/internal/trace"
)

const batchEvents = 4096

// Whole is a Log that a backtest plays with all its events: the reports of nodes, the orders of
// operators and changes of topology. A Log itself gives only its requests.
type Whole struct{ *Log }

// Events implements backtest.EventLog.
func (w Whole) Events(ctx context.Context, catalog *model.Catalog) backtest.Events {
	return w.newPlayer(ctx, catalog)
}

type player struct {
	ctx      context.Context
	pass     *pass
	catalog  *model.Catalog
	sessions int
}

func (l *Log) newPlayer(ctx context.Context, catalog *model.Catalog) *player {
	return &player{ctx: ctx, pass: l.newPass(catalog), catalog: catalog}
}

func (p *player) Mark(keep func(model.ItemID)) { p.pass.sequencer.Mark(keep) }

func (p *player) Next(batch *playback.Batch) error {
	batch.Events, batch.Viewings = batch.Events[:0], batch.Viewings[:0]
	for len(batch.Events) < batchEvents && !p.pass.done && !p.pass.beyond && !batch.EndsInRelearn() {
		events, err := p.pass.step(p.ctx)
		if err != nil {
			return err
		}
		for i := range events {
			if e := &events[i]; p.pass.plays(e) {
				batch.Events = append(batch.Events, *e)
				if e.Kind == model.Start {
					batch.Viewings = append(batch.Viewings, p.viewing(e))
				}
			}
		}
	}
	batch.Names = p.catalog.Names()
	if len(batch.Events) == 0 {
		return io.EOF
	}
	return nil
}

// Teach implements backtest.Teacher. Like the services, it reads all that the topic retains, and not only the span.
func (p *player) Teach(at *model.Event, forecasters []*forecast.Forecaster, holders []model.Holder) error {
	log := p.pass.log.inTimeOrder(p.pass.sequencer.Topology(), at.Time)
	log.Begin, log.End = p.pass.log.first, at.Offset
	_, err := relearn.Teach(p.ctx, log, p.catalog, forecasters, holders...)
	return err
}

func (p *player) viewing(e *model.Event) model.Viewing {
	viewing := model.Viewing{Delivered: e.Bytes, Bitrate: e.Bitrate, Size: e.Size, Continues: e.Continues()}
	l := p.pass.log
	if e.Session != 0 {
		viewing.Delivered, viewing.Duration = l.delivered[p.sessions], int64(l.watched[p.sessions])
		p.sessions++
	}
	return viewing
}

// Scan implements backtest.History. It leaves out the requests at sites that Last has retired.
func (l *Log) Scan(ctx context.Context, play func(trace.Source) error) error {
	return play(&requests{player: l.newPlayer(ctx, model.NewCatalog())})
}

type requests struct {
	player *player
	batch  playback.Batch
	rows   []trace.Request
}

func (r *requests) Next() ([]trace.Request, error) {
	catalog, sites := r.player.catalog, r.player.pass.log.last.Sites
	for r.rows = r.rows[:0]; len(r.rows) == 0; {
		if catalog.Crowded() {
			catalog.Sweep(r.player)
		}
		if err := r.player.Next(&r.batch); err != nil {
			return nil, err
		}
		viewings := r.batch.Viewings
		for i := range r.batch.Events {
			e := &r.batch.Events[i]
			if e.Kind != model.Start {
				continue
			}
			if !sites[e.Site].Retired {
				r.rows = append(r.rows, trace.Request{
					Time: e.Time, Item: catalog.Name(e.Item), Site: sites[e.Site].Name, Size: e.Size, Bitrate: e.Bitrate,
					Duration: viewings[0].Duration, Bytes: viewings[0].Delivered, Category: catalog.CategoryName(e.Category), Title: catalog.Name(e.Title),
					Segment: e.Segment, Empty: viewings[0].Delivered == 0,
				})
			}
			viewings = viewings[1:]
		}
	}
	return r.rows, nil
}
