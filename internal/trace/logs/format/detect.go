package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/cell"
)

// Name is that of a format, as --format spells it.
type Name string

// The formats.
const (
	CSV      Name = "csv"
	TSV      Name = "tsv"
	JSON     Name = "json"
	Combined Name = "combined"
	Squid    Name = "squid"
	W3C      Name = "w3c"
	Text     Name = "text"
	Parquet  Name = "parquet"
	Oracle   Name = "oracleGeneral"
)

var formatNames = map[string]Name{
	"auto": "", "csv": CSV, "tsv": TSV, "parquet": Parquet, "squid": Squid, "text": Text, "txt": Text,
	"json": JSON, "jsonl": JSON, "ndjson": JSON, "fastly": JSON, "cloudflare": JSON,
	"combined": Combined, "common": Combined, "nginx": Combined, "apache": Combined, "varnish": Combined,
	"w3c": W3C, "cloudfront": W3C, "oraclegeneral": Oracle, "oracle": Oracle,
}

// ParseName reads the name of a format, or of a program that writes it. "auto" is the empty Name.
func ParseName(text string) (Name, error) {
	name, ok := formatNames[fold(text)]
	if !ok {
		return "", fmt.Errorf("unknown format %q: use csv, tsv, json, parquet, combined, squid, w3c, text or oracleGeneral", text)
	}
	return name, nil
}

const (
	// sampleBytes and sampleLines bound the start of a file, from which its format is told.
	sampleBytes = 64 << 10
	sampleLines = 200
)

// layout is a way to read a text: a decoder, and the number of lines before the first record.
type layout struct {
	name    Name
	decoder decoder
	in      *interpreter
	skip    int
}

// A probe returns the layout if a format fits the sample at the given line. An error says that the
// format fits, but that the file cannot be used.
type probe func(sample []string, at int, options *Options) (*layout, error)

var probes = []struct {
	names []Name
	probe probe
}{
	{[]Name{W3C}, probeW3C},
	{[]Name{Combined}, probeAccess(Combined, func(in *interpreter) decoder { return combined{in} })},
	{[]Name{JSON}, probeJSON},
	{[]Name{Squid}, probeAccess(Squid, func(in *interpreter) decoder { return squid{in} })},
	{[]Name{CSV, TSV, Text}, probeHeader},
	{[]Name{CSV, TSV, Text}, probeHeadless},
}

// detect reads until the format is clear. Of a live file it reads no more than that takes.
func (r *Reader) detect(live bool) error {
	for {
		more := r.lines.ReadMore()
		for more && !live && len(r.lines.Ahead()) < sampleBytes {
			more = r.lines.ReadMore()
		}
		sample, err := r.sample(more)
		if err != nil {
			return err
		}
		found, err := choose(sample, r.lines.Number, r.options)
		switch {
		case found != nil:
			r.adopt(found, sample)
			return nil
		case len(sample) > 0 && errors.Is(err, io.EOF):
			r.skip(len(sample))
		case !more, len(sample) > 0 && len(r.lines.Ahead()) >= sampleBytes, len(sample) == sampleLines:
			return cmp.Or(r.lines.Err(), err)
		}
	}
}

func (r *Reader) skip(sampled int) {
	for range sampled {
		_, _ = r.lines.Next() // lines of the sample are in memory
	}
}

// sample returns the first whole lines. It is the same however the reads happened to fall.
func (r *Reader) sample(more bool) ([]string, error) {
	text := r.lines.Ahead()
	var sample []string
	for read := 0; len(sample) < sampleLines && text != ""; {
		line, rest, ended := strings.Cut(text, "\n")
		if len(line) > textfile.MaxLineBytes {
			return nil, UnknownError{fmt.Errorf("line %d: %w", r.lines.Number+int64(len(sample))+1, textfile.ErrLongLine)}
		}
		read += len(line) + 1
		if (!ended && (more || r.lines.Growing)) || (read > sampleBytes && len(sample) > 0) {
			break
		}
		sample, text = append(sample, strings.TrimRight(line, "\r")), rest
	}
	return sample, nil
}

// choose returns io.EOF if the sample, which follows so many lines, holds only remarks.
func choose(sample []string, before int64, options *Options) (*layout, error) {
	first := firstRecord(sample)
	var refusal error
	for at := range sample {
		for _, p := range probes {
			if options.Format != "" && !slices.Contains(p.names, options.Format) {
				continue
			}
			found, err := p.probe(sample, at, options)
			if err == nil && found != nil {
				return found, nil
			}
			if err != nil && refusal == nil {
				refusal = fmt.Errorf("line %d: %w", before+int64(at)+1, err)
			}
		}
	}
	switch {
	case refusal != nil:
	case first < 0:
		return nil, io.EOF
	case options.Format != "":
		refusal = fmt.Errorf("line %d: it is not in the format %s: %s", before+int64(first)+1, options.Format, Quote(sample[first]))
	default:
		refusal = fmt.Errorf("line %d: it is in no known format (see --format and --map): %s", before+int64(first)+1, Quote(sample[first]))
	}
	return nil, UnknownError{refusal}
}

func firstRecord(sample []string) int {
	return slices.IndexFunc(sample, func(line string) bool { return !isRemark(line) })
}

// adopt starts to read with a layout. A rehearsal on the sample shows it how the file spells dates and numbers.
func (r *Reader) adopt(found *layout, sample []string) {
	r.name, r.decoder, r.interpreter = found.name, found.decoder, found.in
	if found.name != W3C {
		decodeSample(found.decoder, sample[found.skip:])
		r.times = cell.Times{Zone: r.times.Zone, Order: r.times.Order, Unit: r.times.Unit}
	}
	r.skip(found.skip)
}

func decodeSample(d decoder, sample []string) {
	for _, line := range sample {
		_ = tryLine(d, line)
	}
}

// tryLine decodes a line on its own.
func tryLine(d decoder, line string) error {
	return d.decode(&textfile.Lines{Unended: true}, &Row{Text: line})
}

// fits reports whether a decoder can take a line apart, whatever its values are worth.
func fits(d decoder, line string) bool {
	_, broken := errors.AsType[BrokenError](classify(tryLine(d, line)))
	return !broken
}

func probeAccess(name Name, build func(*interpreter) decoder) probe {
	return func(sample []string, at int, options *Options) (*layout, error) {
		in := newInterpreter(options)
		if d := build(in); !options.Catalog && !strings.HasPrefix(sample[at], "{") && fits(d, sample[at]) {
			return &layout{name: name, decoder: d, in: in}, nil
		}
		return nil, nil
	}
}

func probeW3C(sample []string, at int, options *Options) (*layout, error) {
	names, ok := strings.CutPrefix(sample[at], fieldsDirective)
	if !ok {
		return nil, nil
	}
	d := &w3c{table{interpreter: newInterpreter(options)}}
	d.times.Zone = time.UTC // the format says so
	return &layout{name: W3C, decoder: d, in: d.interpreter}, d.setHeader(strings.Fields(names))
}

func probeJSON(sample []string, at int, options *Options) (*layout, error) {
	prefix, _, ok := cutObject(sample[at])
	if !ok || slices.ContainsFunc(sample[:at], isObject) {
		return nil, nil
	}
	d := &jsonLines{interpreter: newInterpreter(options)}
	d.numbers.Decimal = cmp.Or(options.Decimal, '.')
	decodeSample(d, sample[at:])
	known := d.schema
	if syslogTime(prefix) != "" {
		known.offer(column{field: fieldDate})
	}
	return &layout{name: JSON, decoder: d, in: d.interpreter}, known.complete(d.names, options)
}

func isObject(line string) bool {
	_, _, ok := cutObject(line)
	return ok
}
