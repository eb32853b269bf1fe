package format

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"

	"example.com/foresite/internal/base/textfile"
)

// envelopeKeys are where shippers put what they carry: Azure Event Hubs a list of records, and the rest
// a line. Those are Docker and Fluent Bit, Vector and Logstash, Elastic's agents, journald and Google.
var envelopeKeys = []string{"records", "log", "message", "event.original", "MESSAGE", "textPayload"}

// envelope takes the lines of a log out of the JSON objects that a shipper has wrapped them in.
type envelope struct {
	key string
	// siteKey is the shipper's own key that names the site, if there is one.
	siteKey string

	// These are of the last object opened.
	lines  []string
	site   string
	stderr bool
}

// probeEnvelope fits objects that carry a log, unless they describe the response themselves.
func probeEnvelope(sample []string, at int, options *Options) (*layout, error) {
	if options.Catalog || !isFirstObject(sample, at) {
		return nil, nil
	}
	outer, outerErr := probeJSON(sample, at, options)
	usable := outerErr == nil && options.LineFormat == nil && (options.Format == "" || options.Format == JSON)
	if usable && (outer.in.has(fieldStatus) || outer.in.has(fieldBytes) || outer.in.canonical) {
		return nil, nil
	}
	var refusal error
	for _, key := range envelopeKeys {
		found, err := (&envelope{key: key}).probe(sample, *options)
		if found != nil && (!usable || !found.name.isTable()) {
			return found, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return nil, refusal
}

func (e *envelope) probe(sample []string, options Options) (*layout, error) {
	var inner []string
	for _, line := range sample {
		if e.open(line) != nil {
			e.lines = []string{""} // keeps the lines' numbers
		} else if e.siteKey == "" {
			e.chooseSite(line, &options.Mapping)
		}
		inner = append(inner, e.lines...)
	}
	e.lines = nil
	if firstRecord(inner) < 0 {
		return nil, nil
	}
	if options.Format == JSON {
		options.Format = ""
	}
	found, err := choose(inner[:min(len(inner), sampleLines)], 0, &options, false)
	if found == nil {
		return nil, fmt.Errorf("among the lines under the key %q, %w", e.key, err)
	}
	found.envelope, found.sample = e, inner
	return found, nil
}

// chooseSite lets --map name a key of the shipper's for the site, such as Vector's host.
func (e *envelope) chooseSite(line string, mapping *Mapping) {
	_, object, _ := cutObject(line)
	if wanted := mapping.names[fieldSite]; wanted != "" {
		if wanted != ignored && gjson.Get(object, wanted).Exists() {
			e.siteKey, mapping.names[fieldSite] = wanted, ""
		}
		return
	}
	for name := range gjson.Parse(object).ForEach {
		if NamesSite(name.Str) {
			e.siteKey = gjson.Escape(name.Str)
			return
		}
	}
}

func (e *envelope) open(line string) error {
	_, object, ok := cutObject(line)
	if !ok {
		return errNotJSON
	}
	e.lines = e.lines[:0]
	switch content := gjson.Get(object, e.key); {
	case content.Type == gjson.String:
		e.lines = append(e.lines, strings.TrimRight(content.Str, "\r\n"))
	case content.IsArray():
		for _, record := range content.Array() {
			e.lines = append(e.lines, cmp.Or(record.Str, record.Raw))
		}
	default:
		return fmt.Errorf("it has no %q", e.key)
	}
	e.stderr = gjson.Get(object, "stream").Str == "stderr"
	if e.siteKey != "" {
		e.site = textOf(gjson.Get(object, e.siteKey))
	}
	return nil
}

// nextWrapped is Next for the lines inside envelopes. Each has the number of the line that carried it.
func (r *Reader) nextWrapped(row *Row) error {
	for e := r.envelope; ; {
		if len(e.lines) == 0 {
			if err := r.nextLine(row); err != nil {
				return err
			}
			if err := e.open(row.Text); err != nil && !isRemark(row.Text) {
				return BrokenError{err}
			}
			if len(e.lines) == 0 {
				r.lines.SkipBlank()
			}
			continue
		}
		row.Line, row.Text, e.lines = r.lines.Number, e.lines[0], e.lines[1:]
		err := r.decoder.decode(&textfile.Lines{Unended: true}, row)
		switch {
		case err == nil && e.site != "":
			row.Site = r.label(fieldSite, e.site)
			return classify(r.err)
		case err == nil:
			return nil
		case errors.Is(err, errNoRecord) || isRemark(row.Text):
		case e.stderr && isBroken(err): // a container's error log shares the file
			return Skip("standard error")
		default:
			return classify(err)
		}
	}
}
