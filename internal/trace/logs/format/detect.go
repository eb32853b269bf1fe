package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/cell"
)

const (
	// sampleBytes and sampleLines bound the start of a file, from which its format is told.
	sampleBytes = 64 << 10
	sampleLines = 200
	// maxRemarks bounds the comments before that start.
	maxRemarks = 10_000
)

// layout is a way to read a text: a decoder, and the number of lines before the first record.
type layout struct {
	name    Name
	decoder decoder
	in      *interpreter
	skip    int
	// unusable says why a text that is surely in this format cannot be read with these options.
	unusable error
	// envelope, if set, holds the lines that the decoder reads, and sample has the first of them.
	envelope *envelope
	sample   []string
}

// A probe returns the layout if a format fits the sample at the given line. An error says that the
// format fits, but that the file cannot be used.
type probe func(sample []string, at int, options *Options) (*layout, error)

// probes lists those that the options allow, in the order in which to try them.
func probes(options *Options, envelopes bool) (allowed []probe) {
	add := func(p probe, names ...Name) {
		if options.LineFormat == nil && (options.Format == "" || names == nil || slices.Contains(names, options.Format)) {
			allowed = append(allowed, p)
		}
	}
	if envelopes {
		allowed = append(allowed, probeEnvelope)
	}
	if options.LineFormat != nil {
		allowed = append(allowed, probeLineFormat)
	}
	add(probeW3C, W3C)
	add(probeVendors)
	add(probeCombined, Combined)
	add(probeJSON, JSON)
	add(probePairs, Pairs)
	add(probeHeader, CSV, TSV, Text)
	add(probeHeadless, CSV, TSV, Text)
	return allowed
}

// detect reads until the format is clear. Of a live file it reads no more than that takes.
func (r *Reader) detect(live bool) error {
	for remarks, more := 0, true; remarks < maxRemarks; {
		more = r.readAhead(live, more)
		sample, err := r.sample(more)
		if err != nil {
			return err
		}
		found, err := choose(sample, r.lines.Number, r.options, true)
		switch {
		case found != nil:
			return r.adopt(found, sample)
		case len(sample) > 0 && errors.Is(err, io.EOF):
			r.skip(len(sample))
			remarks += len(sample)
		case !more, len(sample) > 0 && len(r.lines.Ahead()) >= sampleBytes, len(sample) == sampleLines:
			return cmp.Or(r.lines.Err(), err)
		}
	}
	return UnknownError{fmt.Errorf("it starts with more than the limit of %d lines of comments", maxRemarks)}
}

// readAhead passes over blank lines, reads what a sample needs, and reports whether there may be more.
func (r *Reader) readAhead(live, more bool) bool {
	enough := func() bool { return len(r.lines.Ahead()) >= sampleBytes && strings.Contains(r.lines.Ahead(), "\n") }
	for r.lines.SkipBlank(); more && !enough() && len(r.lines.Ahead()) <= textfile.MaxLineBytes; {
		more = r.lines.ReadMore()
		r.lines.SkipBlank()
		if live {
			break
		}
	}
	return more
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
func choose(sample []string, before int64, options *Options, envelopes bool) (*layout, error) {
	first, allowed := firstRecord(sample), probes(options, envelopes)
	var refusal error
	for at := range sample {
		for _, p := range allowed {
			found, err := p(sample, at, options)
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
		refusal = fmt.Errorf("line %d: it is in no known format (see --line-format and --map): %s", before+int64(first)+1, Quote(sample[first]))
	}
	return nil, UnknownError{refusal}
}

func firstRecord(sample []string) int {
	return slices.IndexFunc(sample, func(line string) bool { return !isRemark(line) })
}

// adopt starts to read with a layout. A rehearsal on the sample shows it how the file spells dates and numbers.
func (r *Reader) adopt(found *layout, sample []string) error {
	r.name, r.decoder, r.interpreter, r.envelope = found.name, found.decoder, found.in, found.envelope
	if found.envelope != nil {
		sample = found.sample
	}
	if found.name != W3C && found.unusable == nil {
		decodeSample(found.decoder, sample[found.skip:])
		r.times = cell.Times{Zone: r.times.Zone, Order: r.times.Order, Unit: r.times.Unit}
	}
	r.skip(found.skip)
	return found.unusable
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
func fits(d decoder, line string) bool { return !isBroken(tryLine(d, line)) }

func isBroken(err error) bool {
	_, broken := errors.AsType[BrokenError](classify(err))
	return broken
}
