package main

import (
	"context"
	"encoding/json"
	"io"
	"time"

	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

type fitCommand struct {
	Step        time.Duration      `default:"24h" help:"Count requests in steps of this length. A day hides the daily rhythm."`
	MinRequests int64              `default:"30" help:"Leave out titles with fewer requests."`
	Top         int                `default:"20" help:"How many of the most requested titles to list."`
	Clusters    *demand.Clustering `placeholder:"N" help:"Also divide the titles into the 1, 2, 8 or 10 clusters of the paper."`
	JSON        bool               `help:"Print every title's curve as JSON."`

	traceFlags `embed:""`
}

func (c *fitCommand) Run(ctx context.Context, con *console) error {
	if c.Step < time.Second || c.Step%time.Second != 0 {
		return usage.Errorf("--step must be a whole number of seconds, such as 24h or 30m")
	}
	if c.MinRequests < 0 || c.Top < 0 {
		return usage.Errorf("--min-requests and --top cannot be negative")
	}
	if c.Clusters != nil {
		if err := c.Clusters.Check(); err != nil {
			return usage.Wrap(err)
		}
	}
	in, err := c.open(con, nil)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	var survey *demand.Survey
	err = in.Scan(ctx, func(source trace.Source) (err error) {
		survey, err = demand.FitTitles(ctx, source, c.Step, c.MinRequests)
		return err
	})
	if err != nil {
		return err
	}
	printSummary(con, in)
	if survey.Recent > len(survey.Fits)+survey.Steady {
		con.log.Warn().Msg("most titles were seen for under three steps: try a shorter --step")
	}
	if c.Clusters != nil {
		survey.Divide(*c.Clusters)
	}
	if c.JSON {
		return json.NewEncoder(con.out).Encode(survey)
	}
	_, err = io.WriteString(con.out, survey.Text(c.Top))
	return err
}
