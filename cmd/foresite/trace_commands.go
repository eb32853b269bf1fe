package main

import (
	"context"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs"
	"example.com/foresite/internal/trace/logs/format"
)

type traceCommands struct {
	Convert convertCommand `cmd:"" help:"Write any supported log as a canonical trace on standard output."`
}

type convertCommand struct {
	traceFlags `embed:""`

	To       string `default:"csv" help:"What to write: csv (the canonical trace) or oracleGeneral (for libCacheSim)."`
	SizeUnit string `default:"1B" help:"The unit of oracleGeneral's 32-bit sizes. Items of 4 GiB or more need one such as 1KB."`
	Topology string `placeholder:"FILE" env:"-" help:"Name items by this topology's cache_key."`

	spreadsheetFlag `embed:""`
}

func (c *convertCommand) Run(ctx context.Context, con *console) error {
	to, err := format.ParseName(c.To)
	if err != nil || (to != format.CSV && to != format.Oracle) {
		return usage.Errorf("--to: %q is neither csv nor oracleGeneral", c.To)
	}
	unit, err := units.ParseSize(c.SizeUnit)
	if err != nil || unit < 1 || (unit > 1 && to != format.Oracle) {
		return usage.Errorf("--size-unit: %q must be a size such as 1KB, and goes with --to oracleGeneral", c.SizeUnit)
	}
	if c.Spreadsheet && to != format.CSV {
		return usage.Errorf("--spreadsheet goes with --to csv")
	}
	var topo *topology.Topology
	if c.Topology != "" {
		if topo, err = topology.Load(c.Topology); err != nil {
			return err
		}
	}
	in, err := c.open(con, topo)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	return in.Sorted(ctx, func(source trace.Source) error {
		printSummary(con, in)
		if to == format.CSV {
			cells, warn := c.cells(con)
			defer warn()
			return trace.WriteCSV(con.out, source, in.Summary().Columns(), cells)
		}
		if len(in.Summary().Sites) > 1 {
			con.log.Warn().Msg("oracleGeneral has no sites, so the requests of all sites are written as one stream")
		}
		if in.Summary().Ranged > 0 {
			con.log.Warn().Msg("oracleGeneral has no ranges, so each is written as a request for its whole file")
		}
		scratch, err := logs.NewTempFile()
		if err != nil {
			return err
		}
		defer func() { _ = scratch.Close() }()
		return trace.WriteOracle(con.out, source, unit, scratch)
	})
}
