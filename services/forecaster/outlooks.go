package forecaster

import (
	"context"
	"slices"
	"time"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// takeOutlook spells its names at once, since the catalog may be swept before it is sent.
func (w *worker) takeOutlook(outlook *forecast.Outlook) {
	config := &w.service.config
	demand := w.demand.rows[:0]
	for i := range outlook.Horizons {
		horizon := &outlook.Horizons[i]
		reaches := func(d time.Duration) bool { return forecast.HorizonMinutes(d) == horizon.Span.Len() }
		if slices.ContainsFunc(config.DemandHorizons, reaches) {
			demand = w.appendDemand(demand, horizon)
		}
		if reaches(config.Horizon) {
			w.forecasts.replace(w.Envelope(-1), w.appendForecasts(w.forecasts.rows[:0], horizon))
		}
	}
	w.demand.replace(w.Envelope(-1), demand)
	for i := range outlook.Scores {
		w.scores.add(&outlook.Scores[i], forecast.HorizonMinutes(config.Horizon))
	}
}

func (w *worker) appendDemand(rows []schemas.Demand, h *forecast.Horizon) []schemas.Demand {
	topo := w.forecaster.Topology()
	row := func(level, site string, e forecast.Expected) schemas.Demand {
		return schemas.Demand{
			Level: level, Time: h.Span.From * 60, Horizon: h.Span.Len() * 60, Site: site,
			Requests: float32(e.Sessions), Low: float32(e.Low), High: float32(e.High), Bytes: wholeBytes(e.Bytes),
		}
	}
	rows = append(rows, row(schemas.DemandRegion, "", h.Region))
	for _, site := range h.Sites {
		rows = append(rows, row(schemas.DemandSite, topo.Sites[site.Site].Name, site.Expected))
	}
	for _, load := range h.Links {
		link := row(schemas.DemandLink, "", forecast.Expected{Bytes: load.Bytes})
		link.Link, link.Flows = topo.LinkName(load.Link), float32(load.Flows)
		rows = append(rows, link)
	}
	for _, title := range h.Titles {
		ofTitle := row(schemas.DemandTitle, topo.Sites[title.Site].Name, title.Expected)
		ofTitle.Title = w.Catalog.Name(title.Item)
		rows = append(rows, ofTitle)
	}
	return rows
}

// wholeBytes keeps what follows from absurd sizes in the log within an int64.
func wholeBytes(bytes float64) int64 { return int64(min(bytes+0.5, 1<<62)) }

// appendForecasts lists every link, with no load if none is known, as this topic always has.
func (w *worker) appendForecasts(rows []schemas.Forecast, h *forecast.Horizon) []schemas.Forecast {
	topo := w.forecaster.Topology()
	row := schemas.Forecast{Kind: schemas.ForecastDemand, Time: h.Span.From * 60, Horizon: h.Span.Len() * 60}
	for _, title := range h.Titles {
		row.Site, row.Item, row.Value = topo.Sites[title.Site].Name, w.Catalog.Name(title.Item), float32(title.Requests)
		if row.Value > 0 {
			rows = append(rows, row)
		}
	}
	flows := make([]float32, len(topo.Links))
	for _, load := range h.Links {
		flows[load.Link] = float32(load.Flows)
	}
	row.Kind, row.Site, row.Item = schemas.ForecastLoad, "", ""
	for id, link := range topo.Links {
		if !link.Retired {
			row.Link, row.Value = topo.LinkName(topology.LinkID(id)), flows[id]
			rows = append(rows, row)
		}
	}
	return rows
}

func (w *worker) sendOutlook(ctx context.Context, pause time.Duration) error {
	if err := w.demand.send(ctx, w, pause); err != nil {
		return err
	}
	return w.forecasts.send(ctx, w, pause)
}

func (w *worker) reportSnapshots(s *region.MetricSet) {
	since := w.forecasts.started
	if w.forecasts.count > 0 {
		since = w.forecasts.sent
	}
	s.GaugeFunc("forecast_age_seconds", "Wall-clock time since the last snapshot, or since the takeover.",
		func() float64 { return time.Since(since).Seconds() })
	s.Counter("forecasts", "Snapshots that this owner has published on the forecasts topic.", w.forecasts.count)
	s.Counter("forecasts_skipped", "Those that Kafka did not take from it.", w.forecasts.skipped)
	s.Counter("demand_snapshots", "Snapshots that this owner has published on the demand topic.", w.demand.count)
	s.Counter("demand_snapshots_skipped", "Those that Kafka did not take from it.", w.demand.skipped)
}
