package main

import (
	"context"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/tools/demo"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
)

type demoCommand struct {
	Policy      string `placeholder:"NAME[:KEY=VALUE]" help:"The policy to set beside LRU and the best conventional set-up. Default auto."`
	Seed        uint64 `default:"1" help:"The workload's seed."`
	WholeTitles bool   `help:"Cache whole titles, as the papers do, and not HLS segments."`
	JSON        bool   `help:"Print the results as JSON."`
}

func (c *demoCommand) Run(ctx context.Context, con *console) error {
	spec, err := deployablePolicy(c.Policy)
	if err != nil {
		return err
	}
	generate := demo.Segments
	if c.WholeTitles {
		generate = demo.WholeTitles
	}
	workload, err := generate(c.Seed)
	if err != nil {
		return err
	}
	quiet := *con
	if quiet.log.GetLevel() == zerolog.InfoLevel { // the embedded brokers' topics are of no interest
		quiet.log = quiet.log.Level(zerolog.WarnLevel)
	}
	var embedded replayCommand
	embedded.Prefix = schemas.DefaultNames
	outcome, err := demo.Run(ctx, demo.Config{
		Workload: workload, Policy: spec, Notes: con.err,
		Replay: func(ctx context.Context, source trace.Source, config replay.Config) (*result.Report, *replay.Outcome, error) {
			return embedded.replay(ctx, &quiet, source, config)
		},
		Progress: func(share func() float64) func() {
			_, stop := showProgress(con, share)
			return stop
		},
	})
	if err != nil {
		return err
	}
	if c.JSON {
		return outcome.WriteJSON(con.out)
	}
	return outcome.WriteText(con.out)
}
