package forecaster

import (
	"context"
	"slices"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// flushRows bounds the rows in memory when a fetch gives rise to many.
const flushRows = 50_000

type worker struct {
	*region.Region
	service    *service
	forecaster *forecast.Forecaster
	state      struct {
		// Announced is the configured topology that was last entered in the log, or found in force.
		Announced string
		// Flows is the load that nodes have reported, by link.
		Flows []reportedLoad
	}

	// published is the offset up to which penalties and dead letters are out, by whichever owner.
	published  int64
	penalties  region.PenaltyRows
	letters    []bus.Record
	forecasts  outlet[schemas.Forecast]
	demand     outlet[schemas.Demand]
	scores     scores
	warnings   warnings
	relearning relearning
	announced  bool
	// clock is the region's as of the wall-clock time moved.
	clock int64
	moved time.Time
}

type reportedLoad struct{ Bytes, Minute, BytesInMinute int64 }

func (s *service) newWorker(region *region.Region) region.Worker {
	w := &worker{Region: region, service: s, moved: time.Now(), warnings: newWarnings(region.Log)}
	w.forecasts = outlet[schemas.Forecast]{topic: s.forecasts, table: schemas.ForecastTable}
	w.demand = outlet[schemas.Demand]{topic: s.demand, table: schemas.DemandTable}
	options := forecast.Options{
		MaxItems: region.Sequence.MaxItems, Every: s.config.ForecastEvery,
		Horizons: append(slices.Clone(s.config.DemandHorizons), s.config.Horizon), MaxRows: s.config.MaxRows,
	}
	if !s.config.NoForecasts {
		options.Publish = w.takeOutlook
	}
	w.forecaster = s.Policy.NewForecaster(region.Configured, options)
	return w
}

func (w *worker) Start(ctx context.Context) error {
	last, err := w.Published(ctx, schemas.Penalties)
	w.published = w.Through
	if last != nil && last.Settings == w.Settings {
		w.published = max(w.Through, last.Through)
	}
	w.forecasts.started = time.Now()
	return err
}

func (w *worker) Handle(ctx context.Context, record *bus.Record) error {
	if len(w.penalties.Rows) >= flushRows {
		if err := w.Flush(ctx); err != nil {
			return err
		}
	}
	if err := w.relearn(ctx, record); err != nil {
		return err
	}
	before := w.Sequencer.Counts()
	events, reason := w.Read(record)
	w.penalties.Observe(w.forecaster, w.Catalog, events)
	for i := range events {
		if events[i].Kind == model.Flow {
			w.noteFlow(&events[i])
		}
	}
	if record.Offset <= w.published {
		w.penalties.Reset()
		return nil
	}
	w.warnOf(before, reason)
	if reason != nil {
		w.letters = append(w.letters, w.service.deadLetter(w.Lease.Partition, w.Name, record, reason))
	}
	return nil
}

func (w *worker) noteFlow(e *model.Event) {
	load := model.At(&w.state.Flows, e.Link)
	load.Bytes += e.Bytes
	if e.Minute > load.Minute {
		load.Minute, load.BytesInMinute = e.Minute, 0
	}
	if e.Minute == load.Minute {
		load.BytesInMinute += e.Bytes
	}
}

// Flush sends dead letters before penalties, since the last penalties tell the next owner what is done.
func (w *worker) Flush(ctx context.Context) error {
	if len(w.letters) > 0 {
		if _, err := w.service.letters.Produce(ctx, w.Name, w.letters...); err != nil {
			return err
		}
		w.letters = nil
	}
	// An update without rows still tells the placer that it may go on.
	if w.Through > w.published {
		if err := jetstream.SendTable(ctx, w.JetStream, schemas.PenaltyTable, w.Envelope(w.published), w.penalties.Rows); err != nil {
			return err
		}
		w.published = w.Through
		w.penalties.Reset()
	}
	if err := w.sendOutlook(ctx, outlookPause); err != nil {
		return err
	}
	if !w.CaughtUp() || !w.service.ownsLog() {
		return nil
	}
	if err := w.announceTopology(ctx); err != nil {
		return err
	}
	if err := w.enterRelearning(ctx); err != nil {
		return err
	}
	return w.tick(ctx)
}

func (w *worker) Checkpointing(ctx context.Context) ([]region.Upload, error) {
	return nil, w.sendOutlook(ctx, 0)
}

func (w *worker) Report(s *region.MetricSet) {
	w.reportSnapshots(s)
	w.scores.report(s)
	w.reportHistory(s)
	s.Gauge("tracked_pairs", "Titles and items at sites that the window holds.", float64(w.forecaster.Pairs()))
	s.Counter("evicted_pairs", "Those that it has forgotten for want of room.", w.forecaster.Evicted())
	topo := w.forecaster.Topology()
	for id, load := range w.state.Flows {
		if link, name := topo.Links[id], topo.LinkName(topology.LinkID(id)); !link.Retired {
			if load.Minute < forecast.Minute(w.Sequencer.Clock())-reportedFor {
				load.BytesInMinute = 0
			}
			s.Counter("link_reported_bytes", "Bytes that nodes have reported on a link.", load.Bytes, "link", name)
			s.Gauge("link_load_ratio", "The share of a link's bandwidth in use, in the last minute reported.",
				float64(load.BytesInMinute)*8/60/float64(link.Bandwidth), "link", name)
		}
	}
}

// reportedFor is the minutes after which a link without a report counts as idle.
const reportedFor = 5

func (w *worker) Mark(keep func(model.ItemID)) { w.forecaster.Mark(keep) }

func (w *worker) Persist(c *persist.Codec) {
	w.forecaster.Persist(c)
	c.Part("flows and scores")
	persist.Value(c, &w.state)
	persist.Value(c, &w.scores)
	w.forecaster.Migrate(c, w.Catalog)
}

func (w *worker) Close() { w.forecaster.Release() }
