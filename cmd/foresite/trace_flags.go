package main

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace/logs"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/logs/format"
	"example.com/foresite/internal/trace/logs/lineformat"
)

// traceFlags are the arguments and flags of every command that reads logs.
type traceFlags struct {
	Traces []string `arg:"" optional:"" name:"trace" help:"Files and folders of logs or traces, or - for standard input."`

	Format      string   `group:"Reading logs" placeholder:"NAME" xor:"format" help:"csv, tsv, json, key=value, parquet, combined, w3c, text, oracleGeneral, or a product such as s3 or haproxy. By default the content tells."`
	LineFormat  string   `group:"Reading logs" placeholder:"FORMAT" xor:"format" help:"The nginx log_format or Apache LogFormat that wrote the lines: the string, or the whole directive."`
	Map         []string `group:"Reading logs" placeholder:"FIELD=COLUMN" help:"Name the columns, as in time=ts,item=request.path,site=pop,bytes=sent,status=code,method=verb."`
	Site        string   `group:"Reading logs" placeholder:"NAME" xor:"site" help:"The site of rows that name none. {file} is the file's name up to its first dot, and {folder} its folder's."`
	SitePattern string   `group:"Reading logs" placeholder:"REGEXP" xor:"site" help:"Take that site from the file's path: the pattern's first group."`
	Catalog     string   `group:"Reading logs" placeholder:"FILE" help:"A table of item, size, bitrate and category that supplies what the log leaves out."`
	CatalogMap  []string `group:"Reading logs" placeholder:"FIELD=COLUMN" help:"Name the catalog's columns."`
	ItemPattern string   `group:"Reading logs" placeholder:"REGEXP" help:"Group segments under their title: the pattern's first group, as in ^/vod/([^/]+)/."`
	Timezone    string   `group:"Reading logs" placeholder:"ZONE" help:"The zone of times that name none, such as Europe/Berlin or +02:00. Default UTC."`
	DateOrder   string   `group:"Reading logs" default:"auto" enum:"auto,dmy,mdy" help:"Whether 01/02/2026 is day-first or month-first: ${enum}."`
	TimeUnit    string   `group:"Reading logs" default:"auto" enum:"auto,s,ms,us,ns,days" help:"The unit of numeric times: ${enum}. Days are a spreadsheet's."`
	Decimal     string   `group:"Reading logs" default:"auto" enum:"auto,point,comma" help:"The decimal mark: ${enum}."`
	Encoding    string   `group:"Reading logs" placeholder:"NAME" help:"The code page, such as windows-1251, gbk or shift_jis."`
	Strict      bool     `group:"Reading logs" help:"Fail on any broken line, not only when over 1% are."`

	keyFlags `embed:""`
}

// open returns the input, which the caller must close. The topology, which may be nil, has the cache key.
func (f *traceFlags) open(con *console, topo *topology.Topology) (*logs.Input, error) {
	options, err := f.readerOptions(con, topo)
	if err != nil {
		return nil, err
	}
	return logs.Open(f.Traces, options)
}

// follow returns a follower that keeps its position in a file, if statePath names one.
func (f *traceFlags) follow(con *console, topo *topology.Topology, statePath string) (*logs.Follower, error) {
	options, err := f.readerOptions(con, topo)
	if err != nil {
		return nil, err
	}
	follower, err := logs.Follow(f.Traces, statePath, options)
	if err == nil {
		follower.Log = con.log
	}
	return follower, err
}

func (f *traceFlags) readerOptions(con *console, topo *topology.Topology) (logs.Options, error) {
	if len(f.Traces) == 0 {
		return logs.Options{}, usage.Errorf("name a file or a folder to read, or - for standard input")
	}
	o := logs.Options{Site: f.Site, CatalogPath: f.Catalog, Strict: f.Strict, Stdin: con.in}
	o.DateOrder = map[string]cell.DateOrder{"dmy": cell.DayFirst, "mdy": cell.MonthFirst}[f.DateOrder]
	o.TimeUnit = map[string]time.Duration{
		"s": time.Second, "ms": time.Millisecond, "us": time.Microsecond, "ns": time.Nanosecond, "days": cell.SpreadsheetDays,
	}[f.TimeUnit]
	o.Decimal = map[string]byte{"point": '.', "comma": ','}[f.Decimal]
	err := errors.Join(
		parseReaderFlag(&o.Format, "format", f.Format, format.ParseName),
		parseReaderFlag(&o.LineFormat, "line-format", f.LineFormat, lineformat.Parse),
		f.setKey(&o.Options, topo),
		parseReaderFlag(&o.Mapping, "map", f.Map, format.ParseMapping),
		parseReaderFlag(&o.CatalogMapping, "catalog-map", f.CatalogMap, format.ParseMapping),
		parseReaderFlag(&o.SitePattern, "site-pattern", f.SitePattern, regexp.Compile),
		parseReaderFlag(&o.TitlePattern, "item-pattern", f.ItemPattern, regexp.Compile),
		parseReaderFlag(&o.Zone, "timezone", f.Timezone, cell.ParseZone),
		parseReaderFlag(&o.Encoding, "encoding", f.Encoding, textfile.Encoding),
	)
	return o, err
}

// parseReaderFlag leaves the option alone if the flag is empty.
func parseReaderFlag[F string | []string, O any](option *O, name string, flag F, parse func(F) (O, error)) (err error) {
	if len(flag) == 0 {
		return nil
	}
	if *option, err = parse(flag); err != nil {
		return usage.Errorf("--%s: %w", name, err)
	}
	return nil
}

// printSummary says on standard error what was read, and any reason to doubt it.
func printSummary(con *console, in *logs.Input) {
	_, _ = fmt.Fprint(con.err, in.Summary())
	printWarnings(con, in.Summary().Warnings())
}

func printWarnings(con *console, warnings []string) {
	for _, warning := range warnings {
		_, _ = fmt.Fprintln(con.err, "Warning ", warning)
	}
}
