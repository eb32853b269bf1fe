package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// dashReader goes through one representation in one period.
type dashReader struct {
	*reader
	representation
	track Track
	// base is what references are resolved from, which is the manifest until a BaseURL says otherwise.
	manifest, base *url.URL
	// start and length are the period's seconds. The length is infinite if the manifest does not tell it.
	start, length float64
}

func (r *reader) readDASH(text []byte, address *url.URL) error {
	m, err := parseMPD(text)
	if err != nil {
		return err
	}
	if m.Type == "dynamic" {
		return fmt.Errorf("its type is dynamic, so %w", ErrLive)
	}
	var start float64
	for i := range m.Periods {
		p := &m.Periods[i]
		if p.Start != nil {
			start = float64(*p.Start)
		}
		if !(start < r.seconds) {
			break
		}
		d := dashReader{reader: r, manifest: address, track: Track{Choice: Choice{Period: i}}, start: start, length: m.lengthOf(i, start)}
		if d.base, err = resolveBases(address, m.BaseURLs, p.BaseURLs); err == nil {
			err = d.readPeriod(p)
		}
		if err != nil {
			return fmt.Errorf("period %d: %w", i+1, err)
		}
		start += d.length
	}
	return nil
}

func (m *mpd) lengthOf(i int, start float64) float64 {
	switch last := i == len(m.Periods)-1; {
	case !last && m.Periods[i+1].Start != nil:
		return float64(*m.Periods[i+1].Start) - start
	case m.Periods[i].Length > 0:
		return float64(m.Periods[i].Length)
	case last && m.Duration > 0:
		return float64(m.Duration) - start
	}
	return math.Inf(1)
}

// resolveBases takes the first BaseURL of each level, as players do until one fails.
func resolveBases(base *url.URL, levels ...[]string) (_ *url.URL, err error) {
	for _, references := range levels {
		if len(references) > 0 && err == nil {
			base, err = resolve(base, references[0])
		}
	}
	return base, err
}

func (d *dashReader) readPeriod(p *period) error {
	if d.length <= 0 {
		return nil
	}
	for i := range p.Sets {
		set := &p.Sets[i]
		for j := range set.Representations {
			d.representations++
			if d.representations > MaxTracks {
				return errTooManyTracks
			}
			own := *d
			own.representation = set.Representations[j]
			if err := own.read(set, p); err != nil {
				return fmt.Errorf("representation %.40q: %w", own.ID, err)
			}
		}
	}
	return nil
}

func (d *dashReader) read(set *adaptationSet, p *period) (err error) {
	if d.base, err = resolveBases(d.base, set.BaseURLs, d.BaseURLs); err != nil {
		return err
	}
	d.level = d.under(set.under(p.level))
	content, played := d.content()
	d.track.Choice.Content, d.track.Bitrate = content, int64(d.Bandwidth)
	switch {
	case !played:
		return nil
	case d.Template != nil:
		err = d.readTemplate(d.Template)
	case d.List != nil:
		err = d.readList(d.List)
	case strings.HasSuffix(d.base.Path, "/") || d.base.Path == d.manifest.Path:
		err = errors.New("it has no SegmentTemplate, SegmentList or BaseURL of a file")
	default:
		err = d.readFile()
	}
	d.addTrack(d.track)
	return err
}

func (d *dashReader) readTemplate(s *segments) error {
	if err := d.addInit(s); err != nil {
		return err
	}
	if s.Media == "" || (s.Duration <= 0 && s.Timeline == nil) {
		return errors.New("its SegmentTemplate needs media, and a duration or a SegmentTimeline")
	}
	for at := range d.opening(s) {
		reference, err := d.expand(s.Media, at)
		if err == nil {
			err = d.add(reference, "", Piece{Second: at.second})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *dashReader) readList(s *segments) error {
	if err := d.addInit(s); err != nil {
		return err
	}
	if s.Duration <= 0 && s.Timeline == nil && len(s.URLs) > 1 {
		return errors.New("its SegmentList needs a duration or a SegmentTimeline")
	}
	left := s.URLs
	for at := range d.opening(s) {
		if len(left) == 0 {
			break
		}
		if err := d.add(left[0].URL, left[0].Range, Piece{Second: at.second}); err != nil {
			return err
		}
		left = left[1:]
	}
	return nil
}

// readFile is for a rendition in one file. It takes the bitrate for even, which is near enough to choose slices.
func (d *dashReader) readFile() error {
	if d.Base == nil && d.track.Choice.Content == Text {
		return d.add("", "", Piece{Second: d.start})
	}
	if math.IsInf(d.length, 1) {
		return errors.New("it is one file, and the manifest does not say how long it plays")
	}
	s := cmp.Or(d.Base, &segments{})
	err := d.addInit(s)
	if err == nil && s.IndexRange != "" {
		err = d.add("", s.IndexRange, Piece{Second: d.start, Init: true})
	}
	if err != nil {
		return err
	}
	return d.add("", "", Piece{Second: d.start, Share: min(1, (d.seconds-d.start)/d.length)})
}

func (d *dashReader) addInit(s *segments) error {
	init := Piece{Second: d.start, Init: true}
	if s.Init != nil {
		return d.add(s.Init.URL, s.Init.Range, init)
	}
	if s.InitTemplate == "" {
		return nil
	}
	reference, err := d.expand(s.InitTemplate, position{})
	if err != nil {
		return err
	}
	return d.add(reference, "", init)
}

// add takes a range as FIRST-LAST, or none.
func (d *dashReader) add(reference, byteRange string, piece Piece) (err error) {
	if piece.Address, err = resolve(d.base, reference); err != nil {
		return err
	}
	if byteRange != "" {
		firstText, lastText, _ := strings.Cut(byteRange, "-")
		first, firstErr := strconv.ParseInt(firstText, 10, 64)
		last, lastErr := strconv.ParseInt(lastText, 10, 64)
		if firstErr != nil || lastErr != nil || last < first || last > maxNumber {
			return fmt.Errorf("the byte range %.40q is not like 0-999", byteRange)
		}
		piece.Start, piece.End = first, last+1
	}
	return d.addPiece(&d.track, piece)
}

// position is a segment's number, its time in the track's unit, and the second of the title at which it begins.
type position struct {
	number, time uint64
	second       float64
}

// opening yields the period's segments that begin within the opening. A caller's limit ends a timeline that does not.
func (d *dashReader) opening(s *segments) iter.Seq[position] {
	// A period's length is rounded, often to milliseconds, and must not seem to reach into one more segment.
	const slack = 0.002
	scale, offset := float64(cmp.Or(s.Timescale, 1)), *cmp.Or(s.Offset, new(uint64))
	at := position{number: *cmp.Or(s.StartNumber, new(uint64(1))), time: offset}
	within := func(ticks float64) bool {
		at.second = d.start + ticks/scale
		return at.second < d.seconds && ticks/scale < d.length-slack && (s.EndNumber == nil || at.number <= *s.EndNumber)
	}
	return func(yield func(position) bool) {
		if s.Timeline == nil {
			for ticks := 0.0; within(ticks) && yield(at); ticks += s.Duration {
				at.number++
				at.time += uint64(s.Duration)
			}
			return
		}
		for i, run := range s.Timeline {
			at.time, at.number = *cmp.Or(run.Time, &at.time), *cmp.Or(run.Number, &at.number)
			if i == 0 && run.Time == nil {
				at.time = 0
			}
			for repeat := int64(0); repeat <= run.Repeats || (run.Repeats < 0 && !s.beginsRun(i+1, at.time)); repeat++ {
				if !within(float64(at.time)-float64(offset)) || !yield(at) {
					return
				}
				at.number++
				at.time += run.Duration
			}
		}
	}
}

func (s *segments) beginsRun(i int, time uint64) bool {
	return i < len(s.Timeline) && (s.Timeline[i].Time == nil || time >= *s.Timeline[i].Time)
}

var identifier = regexp.MustCompile(`\$(\w*)(?:%0?(\d{0,2})d)?\$`)

func (d *dashReader) expand(template string, at position) (reference string, err error) {
	if max(len(template), len(d.ID)) > maxAddressBytes {
		return "", fmt.Errorf("a template or an id is longer than the limit of %d bytes", maxAddressBytes)
	}
	reference = identifier.ReplaceAllStringFunc(template, func(text string) string {
		match := identifier.FindStringSubmatch(text)
		padded := func(number uint64) string { return fmt.Sprintf("%0"+match[2]+"d", number) }
		switch match[1] {
		case "":
			return "$"
		case "RepresentationID":
			return d.ID
		case "Bandwidth":
			return padded(uint64(d.Bandwidth))
		case "Number":
			return padded(at.number)
		case "Time":
			return padded(at.time)
		}
		err = fmt.Errorf("its template has the unknown identifier %.40s", text)
		return ""
	})
	return reference, err
}
