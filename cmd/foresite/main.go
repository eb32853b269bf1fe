// Foresite is a predictive caching control plane for video-on-demand networks.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"reflect"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"
	"golang.org/x/term"

	"example.com/foresite/internal/base/buildinfo"
	"example.com/foresite/internal/base/heappace"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/tools/completion"
)

// Exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

type commandLine struct {
	LogLevel  string `default:"info" enum:"debug,info,warn,error" help:"Least severe log line to print: ${enum}."`
	LogFormat string `default:"auto" enum:"auto,json,text" help:"Log format: ${enum}. Auto is text on a terminal."`
	// Deployments often have a FORESITE_VERSION of their own, which must not end the process.
	Version kong.VersionFlag `env:"-" help:"Print the version and the commit."`

	Backtests backtestCommands `embed:"" group:"Compare policies:"`
	Policies  policyCommands   `embed:"" group:"Compare policies:"`
	Services  serviceCommands  `embed:"" group:"Run the services:"`
	Nodes     nodeCommands     `embed:"" group:"Run the services:"`
	Topics    topicCommands    `embed:"" group:"Send and read messages:"`
	Operator  operatorCommands `embed:"" group:"Operate a region:"`
	Traces    traceCommands    `embed:"" group:"Work with traces:"`
	Workloads workloadCommands `embed:"" group:"Work with traces:"`
	About     aboutCommands    `embed:"" group:"About this program:"`
}

// console is what a command's Run method gets, beside a context that ends on SIGINT or SIGTERM.
type console struct {
	in       io.Reader
	out, err io.Writer
	log      zerolog.Logger
	// terminal is whether a person is watching standard error, and so wants progress.
	terminal bool
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], &console{
		in: os.Stdin, out: os.Stdout, err: os.Stderr, terminal: term.IsTerminal(int(os.Stderr.Fd())),
	}))
}

// newParser calls answered once a flag such as --help has printed all that was asked for.
func newParser(line *commandLine, con *console, answered func()) *kong.Kong {
	parser := kong.Must(line,
		kong.Name("foresite"),
		kong.Description("A predictive caching control plane for video-on-demand networks."),
		kong.DefaultEnvars(variablePrefix),
		kong.Vars{"version": buildinfo.Read().String()},
		kong.Writers(con.out, con.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(decodeDuration)),
		kong.Exit(func(int) { answered() }),
	)
	parser.Model.Detail = gettingStarted
	return parser
}

func run(ctx context.Context, args []string, con *console) int {
	var line commandLine
	answered := false
	parser := newParser(&line, con, func() { answered = true })
	if len(args) == 0 {
		parser.Stdout = con.err
		_ = printHelp(parser, nil) // there is nowhere else to report a failure
		return exitUsage
	}
	if args[0] == completion.Request {
		_, _ = fmt.Fprint(con.out, newCompleter(parser.Model.Node).Complete(args[1:]))
		return exitDone
	}
	command, err := parser.Parse(args)
	if answered {
		return exitDone
	}
	warnings := unknownVariables(os.Environ(), knownVariables(parser.Model.Node))
	if err != nil {
		for _, warning := range warnings { // one may be why a required flag is missing
			_, _ = fmt.Fprintln(con.err, "foresite:", warning)
		}
		err = usage.Wrap(err)
	} else {
		con.log = line.logger(con)
		logStart(con.log, command.Selected().Name)
		for _, warning := range warnings {
			con.log.Warn().Msg(warning)
		}
		defer paceHeap(command.Selected().Name)()
		command.BindTo(ctx, (*context.Context)(nil))
		err = command.Run(con)
	}
	if err == nil {
		return exitDone
	}
	_, _ = fmt.Fprintln(con.err, "foresite:", err)
	if usage.Is(err) {
		_, _ = fmt.Fprintln(con.err, "Add --help to see the commands and their flags.")
		return exitUsage
	}
	return exitFailed
}

// decodeDuration lets every length of time be given in days too.
func decodeDuration(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("duration", &text); err != nil {
		return err
	}
	value, err := units.ParseDuration(text)
	target.SetInt(int64(value))
	return err
}

func (c *commandLine) logger(con *console) zerolog.Logger {
	out := zerolog.SyncWriter(con.err)
	if c.LogFormat == "text" || (c.LogFormat == "auto" && con.terminal) {
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !con.terminal}
	}
	level, _ := zerolog.ParseLevel(c.LogLevel) // the flag's enum admits only known levels
	return zerolog.New(out).Level(level).With().Timestamp().Logger()
}

// logStart opens the log of a process that stays, so that whoever reads it knows which build wrote it.
func logStart(log zerolog.Logger, command string) {
	switch command {
	case "up", "ingest", "forecaster", "placer", "router", "node":
		build := buildinfo.Read()
		log.Info().Str("command", command).Str("version", build.Version).Str("commit", build.Commit).Msg("starting")
	}
}

// A backtest makes little garbage. The services make much, and would spend their time collecting a little.
const (
	backtestGarbage = 24 << 20
	serviceGarbage  = 128 << 20
)

func paceHeap(command string) (stop func()) {
	switch command {
	case "backtest", "explain":
		return heappace.Limit(backtestGarbage)
	case "replay", "up", "forecaster", "placer", "router":
		return heappace.Limit(serviceGarbage)
	}
	return func() {}
}
