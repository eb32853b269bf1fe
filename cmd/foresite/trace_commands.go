package main

import (
	"context"
	"errors"
	"fmt"

	"example.com/foresite/internal/logs"
	"example.com/foresite/internal/trace"
)

type traceCommands struct {
	Convert convertCommand `cmd:"" help:"Write any supported log as a canonical trace on standard output."`
}

// traceFlags are the arguments and flags of every command that reads logs.
type traceFlags struct {
	Traces []string `arg:"" optional:"" name:"trace" help:"Files and folders of logs or traces, or - for standard input."`
}

// open returns the input, which the caller must close.
func (f *traceFlags) open(con *console) (*logs.Input, error) {
	if len(f.Traces) == 0 {
		return nil, usageError{errors.New("name a file or a folder to read, or - for standard input")}
	}
	return logs.Open(f.Traces, logs.Options{Stdin: con.in})
}

// printSummary says on standard error what was read.
func printSummary(con *console, in *logs.Input) {
	_, _ = fmt.Fprint(con.err, in.Summary())
}

type convertCommand struct {
	traceFlags `embed:""`
}

func (c *convertCommand) Run(ctx context.Context, con *console) error {
	in, err := c.open(con)
	if err != nil {
		return err
	}
	defer in.Close()
	return in.Sorted(ctx, func(source trace.Source) error {
		printSummary(con, in)
		return trace.WriteCSV(con.out, source, false)
	})
}
