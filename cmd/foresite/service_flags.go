package main

import (
	"errors"
	"fmt"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
	"example.com/foresite/services/forecaster"
)

// serviceFlags are those of the forecaster, the placer and the router. Give all three the same.
type serviceFlags struct {
	Topology        string        `placeholder:"FILE" help:"The regions, with their sites and links."`
	Policy          string        `placeholder:"NAME[:KEY=VALUE]" help:"The policy: see 'foresite policies'. Default auto."`
	CheckpointEvery time.Duration `default:"1m" help:"How often a region's state is stored. Zero turns checkpoints off."`
	SessionTimeout  time.Duration `default:"6s" help:"How long a silent replica keeps its regions."`
	EventsOf        string        `placeholder:"PREFIX" help:"Read another deployment's events and never write to them, as for a shadow beside it."`

	MaxItems   int           `group:"Events" default:"2000000" help:"Titles and whole items that a region keeps statistics of. Beyond that the least wanted are forgotten."`
	MaxSession time.Duration `group:"Events" default:"12h" help:"How long a session stays open when no end arrives."`
	TrustTimes bool          `group:"Events" help:"Believe every event's time, even one in the future."`

	NATSReplicas        int           `group:"NATS" name:"nats-replicas" placeholder:"N" help:"Replicas of a new stream or bucket. Default 3 in a cluster, else 1."`
	NATSMaxAge          time.Duration `group:"NATS" name:"nats-max-age" default:"24h" help:"How long a new stream keeps messages."`
	NATSMaxBytes        string        `group:"NATS" name:"nats-max-bytes" default:"1GiB" help:"The size of each of the four streams, when they are new."`
	NATSCheckpointBytes string        `group:"NATS" name:"nats-checkpoint-bytes" default:"0" help:"The size of a new store of checkpoints. 0 is no limit, or --nats-max-bytes where the account requires one."`

	brokerFlags `embed:""`
	listenFlags `embed:""`
}

// deployment checks the flags and reads the topology, without connecting. Regions is nil without --topology.
func (f *serviceFlags) deployment(con *console) (config region.Config, err error) {
	config = region.Config{
		Names: f.Prefix, EventsOf: schemas.Names(f.EventsOf), Topics: f.topicConfig(), Log: con.log,
		Streams:         jetstream.Config{Replicas: f.NATSReplicas, MaxAge: f.NATSMaxAge},
		Sequence:        sequencer.Options{MaxItems: f.MaxItems, MaxSession: f.MaxSession, TrustTimes: f.TrustTimes},
		CheckpointEvery: f.CheckpointEvery, SessionTimeout: f.SessionTimeout,
	}
	if config.Policy, err = deployablePolicy(f.Policy); err != nil {
		return config, err
	}
	if config.Streams.MaxBytes, err = units.ParseSize(f.NATSMaxBytes); err != nil {
		return config, usage.Errorf("--nats-max-bytes: %w", err)
	}
	if config.Streams.CheckpointBytes, err = units.ParseSize(f.NATSCheckpointBytes); err != nil {
		return config, usage.Errorf("--nats-checkpoint-bytes: %w", err)
	}
	if err := f.checkRanges(config); err != nil {
		return config, usage.Wrap(err)
	}
	if f.Topology != "" {
		config.Regions, err = topology.LoadRegions(f.Topology)
	}
	return config, err
}

func (f *serviceFlags) checkRanges(config region.Config) error {
	switch {
	case f.CheckpointEvery < 0:
		return errors.New("--checkpoint-every must not be negative")
	case f.SessionTimeout < 100*time.Millisecond:
		return errors.New("--session-timeout must be at least 100ms")
	case f.MaxItems < 1:
		return errors.New("--max-items must be at least 1")
	case f.MaxSession < time.Second:
		return errors.New("--max-session must be at least 1s")
	case f.NATSReplicas < 0 || f.NATSReplicas > 5:
		return errors.New("--nats-replicas must be from 1 to 5")
	case f.NATSMaxAge < time.Second || config.Streams.MaxBytes < 8<<20:
		return errors.New("--nats-max-age must be at least 1s, and --nats-max-bytes at least 8MiB")
	case f.EventsOf != "":
		return config.EventsOf.Validate()
	}
	return nil
}

func deployablePolicy(text string) (policy.Spec, error) {
	if text == "" {
		text = policy.Default
	}
	spec, err := backtest.ParsePolicy(text)
	if err == nil {
		err = spec.Deployable()
	}
	if err != nil {
		return spec, usage.Errorf("--policy: %w", err)
	}
	return spec, nil
}

// forecastFlags are the forecaster's own.
type forecastFlags struct {
	ForecastEvery   time.Duration   `group:"Forecasts" default:"15m" help:"Event time between two snapshots, from 1m to 24h."`
	ForecastHorizon time.Duration   `group:"Forecasts" default:"1h" help:"How far a snapshot on the forecasts topic reaches, from 1m to 24h."`
	DemandHorizons  []time.Duration `group:"Forecasts" default:"15m,1h,24h" help:"How far those on the demand topic reach: up to six, each from 1m to 24h."`
	ForecastRows    int             `group:"Forecasts" default:"50000" help:"The most titles at sites that a snapshot lists, for each horizon."`
	IdleTick        time.Duration   `group:"Events" default:"1m" help:"How long a region may be quiet before the wall clock is entered in its log. Zero turns that off."`
}

// At these limits a snapshot takes about half a gigabyte.
const (
	mostHorizons     = 6
	mostForecastRows = 1_000_000
)

func (f *forecastFlags) Validate() error {
	for _, d := range append([]time.Duration{f.ForecastEvery, f.ForecastHorizon}, f.DemandHorizons...) {
		if d < time.Minute || d > 24*time.Hour || d%time.Minute != 0 {
			return errors.New("--forecast-every, --forecast-horizon and --demand-horizons must be whole minutes, from 1m to 24h")
		}
	}
	if len(f.DemandHorizons) == 0 || len(f.DemandHorizons) > mostHorizons {
		return fmt.Errorf("--demand-horizons must name 1 to %d", mostHorizons)
	}
	if f.ForecastRows < 1 || f.ForecastRows > mostForecastRows {
		return fmt.Errorf("--forecast-rows must be from 1 to %d", mostForecastRows)
	}
	if f.IdleTick < 0 {
		return errors.New("--idle-tick must not be negative")
	}
	return nil
}

func (f *forecastFlags) forecasterConfig() forecaster.Config {
	return forecaster.Config{
		ForecastEvery: f.ForecastEvery, Horizon: f.ForecastHorizon, DemandHorizons: f.DemandHorizons, MaxRows: f.ForecastRows, IdleTick: f.IdleTick,
	}
}
