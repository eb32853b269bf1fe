// Package forecaster is the service that follows each region's events, and publishes penalty updates
// on JetStream and forecasts on Kafka. It also looks after the log: it reports what cannot be used,
// ticks through quiet minutes and enters changes of the configured topology.
package forecaster

import (
	"cmp"
	"context"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/region"
)

// Config is the forecaster's settings.
type Config struct {
	region.Config
	// ForecastEvery is the event time between two snapshots, and Horizon how far each on the forecasts topic
	// reaches. Both default to an hour.
	ForecastEvery, Horizon time.Duration
	// DemandHorizons are those on the demand topic: by default a quarter of an hour, an hour and a day.
	DemandHorizons []time.Duration
	// MaxRows is the most titles at sites that a snapshot lists for a horizon: by default 50,000.
	MaxRows int
	// NoForecasts leaves both topics empty, for a run in which nobody could read them. No penalty depends on it.
	NoForecasts bool
	// IdleTick is how long a region's clock may stand still before the wall clock moves it. Zero is for ever.
	IdleTick time.Duration
}

type service struct {
	*region.Host
	config                Config
	forecasts, letters    *bus.Topic
	demand                *bus.Topic // nil if it may not be used
	started               time.Time
	strayLog, snapshotLog zerolog.Logger
}

// Run serves until the context ends.
func Run(ctx context.Context, config Config) error {
	s, err := open(ctx, config)
	if err != nil {
		return region.Finish(ctx, err)
	}
	handlers := region.Handlers{Build: s.newWorker}
	if s.ownsLog() {
		handlers.Unowned = s.handleUnowned
	}
	return s.Own(ctx, s.Follow(handlers))
}

func open(ctx context.Context, config Config) (s *service, err error) {
	config.Horizon = cmp.Or(config.Horizon, time.Hour)
	if len(config.DemandHorizons) == 0 {
		config.DemandHorizons = forecast.DefaultHorizons()
	}
	s = &service{config: config, started: time.Now()}
	if s.Host, err = region.Open(ctx, "forecaster", config.Config); err != nil {
		return nil, err
	}
	s.strayLog, s.snapshotLog = oncePerMinute(s.Log), oncePerMinute(s.Log)
	if s.forecasts, err = s.OpenTopic(ctx, s.Names.ForecastsTopic()); err != nil {
		return nil, err
	}
	// A deployment of an earlier release may have no right to it, and must go on caching.
	if s.demand, err = s.OpenTopic(ctx, s.Names.DemandTopic()); err != nil && ctx.Err() == nil {
		s.Log.Error().Err(err).Str("topic", s.Names.DemandTopic()).
			Msg("publishing no demand; create this topic, allow the forecaster to write it, and restart the forecaster")
	}
	s.letters, err = s.OpenTopic(ctx, s.Names.DeadLettersTopic())
	return s, err
}

func (s *service) ownsLog() bool { return s.Events.Name == s.Names.EventsTopic() }
