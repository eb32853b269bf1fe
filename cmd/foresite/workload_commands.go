package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/internal/trace/workload/demand"
)

type workloadCommands struct {
	Generate generateCommand `cmd:"" help:"Write a synthetic canonical trace on standard output, or scale a given one."`
	Fit      fitCommand      `cmd:"" help:"Fit the demand curve of catch-up TV to the titles of a trace."`
}

type generateCommand struct {
	Model    string `group:"Model" default:"cable" help:"One of the models above."`
	Days     *int   `group:"Model" placeholder:"N" help:"Length of the trace."`
	Sites    *int   `group:"Model" placeholder:"N" help:"Sites, named v1, v2 and so on. Default 4."`
	Items    *int   `group:"Model" placeholder:"N" help:"Titles in the catalog."`
	PerDay   *int   `group:"Model" placeholder:"N" help:"Mean requests a day, over all sites."`
	Users    *int   `group:"Model" placeholder:"N" help:"Users, over all sites. Default twice --per-day."`
	Clusters *int   `group:"Model" placeholder:"N" help:"For catchup: draw episodes from the 1, 2, 8 or 10 clusters of its paper. Default 8."`
	Start    string `group:"Model" placeholder:"TIME" help:"When the trace begins, as a date or in Unix seconds. Default 2026-01-05."`
	Rates    string `group:"Model" placeholder:"FILE" help:"Also write the true request rates, for the policy perfect."`

	Players string        `group:"Players" placeholder:"NAMING" help:"Write the requests of adaptive players for each session, with segments named by folders, flat or times."`
	Segment time.Duration `group:"Players" default:"4s" help:"Length of a segment."`
	Audio   bool          `group:"Players" help:"Ask for the audio apart from the video."`
	CMCD    bool          `group:"Players" name:"cmcd" help:"Give each request its player's session id."`

	Seed         uint64 `default:"1" help:"The same seed and flags give the same trace."`
	ScaleUsers   int    `default:"1" help:"Make this many copies of each user, shifted by 1 to 60 seconds."`
	ScaleCatalog int    `default:"1" help:"Make this many copies of each title. Each request picks one at random."`

	spreadsheetFlag `embed:""`
	traceFlags      `embed:""`
}

// Help implements kong.HelpProvider.
func (*generateCommand) Help() string {
	var text strings.Builder
	text.WriteString("Without a trace it draws one from a model. With a trace it scales that one, or plays it with --players.\n\n")
	row := func(name, days, items, perDay, about string) {
		fmt.Fprintf(&text, "\t%-9s %4s %8s %8s  %s\n", name, days, items, perDay, about)
	}
	row("model", "days", "items", "per-day", "")
	for _, m := range workload.Models() {
		row(m.Name, fmt.Sprint(m.Defaults.Days), fmt.Sprint(m.Defaults.Items), fmt.Sprint(m.Defaults.PerDay), m.About)
	}
	return text.String()
}

func (c *generateCommand) Run(ctx context.Context, con *console, line *kong.Context) error {
	scaling := workload.Scaling{Seed: c.Seed, Users: c.ScaleUsers, Catalog: c.ScaleCatalog}
	if err := cmp.Or(scaling.Check(), c.checkMode(line, scaling), c.checkPlayers()); err != nil {
		return usage.Wrap(err)
	}
	if len(c.Traces) > 0 {
		return c.scaleTrace(ctx, con, scaling)
	}
	generated, err := c.build()
	if err != nil {
		return usage.Wrap(err)
	}
	if c.Rates != "" {
		if err := saveRates(c.Rates, generated.Rates); err != nil {
			return fmt.Errorf("--rates: %w", err)
		}
	}
	return c.write(ctx, con, scaling.Apply(generated.Source), trace.Columns{}, "the model "+c.Model)
}

// checkMode refuses flags that would have no effect, as --site in place of --sites would.
func (c *generateCommand) checkMode(line *kong.Context, scaling workload.Scaling) error {
	given := len(c.Traces) > 0
	for _, step := range line.Path {
		switch flag := step.Flag; {
		case flag == nil || flag.Group == nil:
		case given && flag.Group.Key == "Model":
			return fmt.Errorf("--%s describes a model, so it does not go with the trace %s", flag.Name, c.Traces[0])
		case !given && flag.Group.Key == "Reading logs":
			return fmt.Errorf("--%s says how to read a trace, and none is named", flag.Name)
		case c.Players == "" && flag.Group.Key == "Players":
			return fmt.Errorf("--%s describes players, so it needs --players", flag.Name)
		}
	}
	switch {
	case c.Players != "" && c.Rates != "":
		return errors.New("--rates are those of whole titles, so they do not go with --players")
	case given && c.Players == "" && scaling.Neutral() && !flagGiven(line, "scale-users") && !flagGiven(line, "scale-catalog"):
		return fmt.Errorf("to scale the trace %s, give --scale-users, --scale-catalog or --players; to name a model, use --model", c.Traces[0])
	case !given && c.Rates != "" && !scaling.Neutral():
		return errors.New("--rates does not go with scaling: raise --per-day or --items instead")
	}
	return nil
}

func (c *generateCommand) players() workload.Players {
	return workload.Players{Seed: c.Seed, Naming: workload.Naming(c.Players), Segment: c.Segment, Audio: c.Audio, CMCD: c.CMCD}
}

func (c *generateCommand) checkPlayers() error {
	if c.Players == "" {
		return nil
	}
	return c.players().Check()
}

// flagGiven reports whether a flag is on the command line.
func flagGiven(line *kong.Context, name string) bool {
	for _, step := range line.Path {
		if step.Flag != nil && step.Flag.Name == name {
			return true
		}
	}
	return false
}

func (c *generateCommand) build() (workload.Workload, error) {
	model, err := workload.Find(c.Model)
	if err != nil {
		return workload.Workload{}, err
	}
	config := model.Defaults
	config.Seed = c.Seed
	override := func(field, flag *int) { *field = *cmp.Or(flag, field) }
	override(&config.Days, c.Days)
	override(&config.Sites, c.Sites)
	override(&config.Items, c.Items)
	override(&config.PerDay, c.PerDay)
	config.Users = workload.UsersPerRequest * config.PerDay
	override(&config.Users, c.Users)
	if c.Clusters != nil {
		config.Clusters = demand.Clustering(*c.Clusters)
	}
	config.Start = workload.DefaultStart
	if c.Start != "" {
		if config.Start, err = new(cell.Times).Parse(c.Start); err != nil {
			return workload.Workload{}, fmt.Errorf("--start: %q %w", c.Start, err)
		}
	}
	generated, err := model.Build(config)
	if err == nil && c.Rates != "" && generated.Rates == nil {
		err = fmt.Errorf("--rates: the requests of %s depend on one another, so it has no true rates", c.Model)
	}
	return generated, err
}

func (c *generateCommand) scaleTrace(ctx context.Context, con *console, scaling workload.Scaling) error {
	in, err := c.open(con, nil)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	return in.Sorted(ctx, func(source trace.Source) error {
		printSummary(con, in)
		columns := in.Summary().Columns()
		columns.Cache = false // no cache saw the copies
		return c.write(ctx, con, scaling.Apply(source), columns, "the scaled trace")
	})
}

func saveRates(path string, rates *demand.Rates) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return cmp.Or(rates.Write(file), file.Close())
}

func (c *generateCommand) write(ctx context.Context, con *console, source trace.Source, columns trace.Columns, from string) error {
	if c.Players != "" {
		source, columns = c.players().Apply(source), trace.Columns{Viewer: c.CMCD}
	}
	cells, warn := c.cells(con)
	defer warn()
	requests := 0
	err := trace.WriteCSV(con.out, requestFunc(func() ([]trace.Request, error) {
		batch, err := source.Next()
		requests += len(batch)
		return batch, cmp.Or(ctx.Err(), err)
	}), columns, cells)
	if err == nil {
		con.log.Info().Int("requests", requests).Msg("wrote synthetic requests from " + from)
	}
	return err
}

type requestFunc func() ([]trace.Request, error)

func (f requestFunc) Next() ([]trace.Request, error) { return f() }
