package forecaster

import (
	"context"
	"errors"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// outlookPause is the least wall-clock time between two snapshots of a region. While it works through
// history, each replaces the last sooner than anyone could use it, and only the latest is sent.
const outlookPause = 500 * time.Millisecond

// Penalties matter more than a snapshot. So a write gets snapshotPatience, and after a failure the next waits snapshotRest.
const (
	snapshotPatience = 15 * time.Second
	snapshotRest     = time.Minute
)

type outlooks struct {
	rows     []schemas.Forecast
	envelope schemas.Envelope
	pending  bool

	started, sent  time.Time
	failed         time.Time
	count, skipped int64
	scores         struct{ Last, Sum score }
}

// score sums a forecast.Score over the sites.
type score struct{ Requests, Forecast, Yesterday float64 }

func (w *worker) takeOutlook(outlook *forecast.Outlook) {
	o, topo := &w.outlooks, w.forecaster.Topology()
	row := schemas.Forecast{Kind: schemas.ForecastDemand, Time: outlook.Span.From * 60, Horizon: outlook.Span.Len() * 60}
	o.rows, o.envelope, o.pending = o.rows[:0], w.Envelope(-1), true
	o.envelope.Snapshot = true
	for _, demand := range outlook.Demand {
		row.Site, row.Item, row.Value = topo.Sites[demand.Site].Name, w.Catalog.Name(demand.Item), demand.Requests
		o.rows = append(o.rows, row)
	}
	row.Kind, row.Site, row.Item = schemas.ForecastLoad, "", ""
	for _, load := range outlook.Links {
		row.Link, row.Value = topo.LinkName(load.Link), float32(load.Flows)
		o.rows = append(o.rows, row)
	}
	if outlook.Score != nil {
		o.scores.Last = score{}
		for _, site := range outlook.Score.Sites {
			o.scores.Last.add(site)
			o.scores.Sum.add(site)
		}
	}
}

func (s *score) add(site forecast.SiteScore) {
	s.Requests += site.Requests
	s.Forecast += site.Forecast.Absolute
	s.Yesterday += site.Yesterday.Absolute
}

// sendOutlook holds back while an earlier owner's work is being redone, so that snapshots never go back in time.
func (w *worker) sendOutlook(ctx context.Context, pause time.Duration) error {
	o := &w.outlooks
	if !o.pending || w.Through < w.published || time.Since(o.sent) < pause || time.Since(o.failed) < snapshotRest {
		return nil
	}
	parts, err := schemas.ForecastTable.Encode(o.envelope, o.rows)
	if err != nil {
		return err
	}
	records := make([]bus.Record, len(parts))
	for i, part := range parts {
		records[i].Value = part.Body
		part.Headers(records[i].SetHeader)
	}
	limited, cancel := context.WithTimeout(ctx, snapshotPatience)
	defer cancel()
	if _, err := w.service.forecasts.Produce(limited, w.Name, records...); err != nil {
		w.skipOutlook(ctx, err)
		return ctx.Err()
	}
	o.pending, o.sent, o.rows = false, time.Now(), nil
	o.count++
	w.Changed()
	return nil
}

// skipOutlook keeps the snapshot for another try, unless the topic will never take it.
func (w *worker) skipOutlook(ctx context.Context, reason error) {
	if ctx.Err() != nil {
		return
	}
	o := &w.outlooks
	o.skipped++
	w.Changed()
	if _, tooLarge := errors.AsType[*bus.TooLargeError](reason); tooLarge {
		o.pending, o.rows = false, nil
		w.service.snapshotLog.Error().Err(reason).Str("region", w.Name).Msg("skipped a snapshot; raise max.message.bytes of the forecast topic to 1 MiB")
		return
	}
	o.failed = time.Now()
	w.Log.Error().Err(reason).Msg("skipped a snapshot; trying again in a minute")
}

func (o *outlooks) report(s *region.MetricSet) {
	since := o.started
	if o.count > 0 {
		since = o.sent
	}
	s.GaugeFunc("forecast_age_seconds", "Wall-clock time since the last snapshot, or since the takeover.",
		func() float64 { return time.Since(since).Seconds() })
	s.Counter("forecasts", "Snapshots that this owner has published.", o.count)
	s.Counter("forecasts_skipped", "Snapshots that Kafka did not take from this owner.", o.skipped)
	const ratio = "Absolute error over requests, in the last span scored."
	if last := o.scores.Last; last.Requests > 0 {
		s.Gauge("forecast_error_ratio", ratio, last.Forecast/last.Requests, "predictor", "forecast")
		s.Gauge("forecast_error_ratio", ratio, last.Yesterday/last.Requests, "predictor", "yesterday")
	}
	const sum = "Absolute error in requests, over all spans scored."
	s.Counter("forecast_error", sum, int64(o.scores.Sum.Forecast), "predictor", "forecast")
	s.Counter("forecast_error", sum, int64(o.scores.Sum.Yesterday), "predictor", "yesterday")
	s.Counter("forecast_scored_requests", "Requests in all spans scored.", int64(o.scores.Sum.Requests))
}
