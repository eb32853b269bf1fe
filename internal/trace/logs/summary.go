package logs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// quoted is how many broken lines, left-out files, formats and sites a summary names.
const quoted = 5

// Summary says what a pass over the input found.
type Summary struct {
	// Skipped counts the records that are not requests, and Broken those of them that could not be read.
	Requests, Skipped, Broken int64
	First, Last               int64
	// Sites are sorted. Rows that name none count as the site "".
	Sites      []string
	Items      int64
	ItemsExact bool
	Sizes      SizeSources
	// Titled counts the requests whose title does not come from the item's name, Identified those with a player's
	// session id, Ranged those with an offset, and the rest those with a cache status.
	Titled, Identified, Ranged, Hits, Misses int64
	Unsorted                                 bool

	files       []fileGroup
	reasons     map[string]int64
	brokenLines []string
	leftOut     []string
	assumptions []string
	parts       partSummary
	matched     int64 // by --item-pattern
	patterned   bool
	catalog     *Summary

	// The rest is for Assumptions and Warnings.
	doubts, idleFlags        []string
	unplaced                 unplaced
	effects                  format.Effects
	sized, listed, siteGiven bool
}

// SizeSources counts requests by where their size came from.
type SizeSources struct{ Logged, Catalog, Earlier, Largest, Unit int64 }

// fileGroup is the files that were read in one way.
type fileGroup struct {
	format, first string
	count         int64
}

func (s *Summary) skip(reason string) {
	s.Skipped++
	if s.reasons == nil {
		s.reasons = map[string]int64{}
	}
	s.reasons[reason]++
}

func (s *Summary) countBroken(describe func() string) {
	s.skip("broken")
	s.Broken++
	if s.Broken <= quoted {
		s.brokenLines = append(s.brokenLines, describe())
	}
}

func (s *Summary) leaveOut(why string) { s.leftOut = append(s.leftOut, why) }

func (s *Summary) addFile(name string, reader *format.Reader) {
	described := reader.Describe()
	at := slices.IndexFunc(s.files, func(g fileGroup) bool { return g.format == described })
	if at < 0 {
		at, s.files = len(s.files), append(s.files, fileGroup{format: described, first: name})
	}
	s.files[at].count++
	s.assumptions = appendNew(s.assumptions, reader.Assumptions())
	s.doubts = appendNew(s.doubts, reader.Doubts())
	s.effects.Zone = s.effects.Zone || reader.Effects().Zone
	s.effects.Rewrites = s.effects.Rewrites || reader.Effects().Rewrites
}

func appendNew(notes, more []string) []string {
	for _, note := range more {
		if !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}

// Columns are those that a canonical trace of these requests needs.
func (s *Summary) Columns() trace.Columns {
	return trace.Columns{Title: s.Titled > 0, Viewer: s.Identified > 0, Offset: s.Ranged > 0, Cache: s.Hits+s.Misses > 0}
}

// verdict says why an input that has been read to its end is of no use.
func (s *Summary) verdict() error {
	if records := s.Requests + s.Skipped; s.Broken*100 > records {
		verb := "are"
		if s.Broken == 1 {
			verb = "is"
		}
		first := fmt.Sprintf("%s (%d of %s %s broken, and the limit is 1%%)", s.brokenLines[0], s.Broken, count(records, "line"), verb)
		return errors.New(strings.Join(append([]string{first}, s.brokenLines[1:]...), "\n"))
	}
	if s.Requests > 0 {
		return nil
	}
	why := "the input holds no request"
	if len(s.files) > 0 {
		why = s.files[0].name() + ": " + why
	}
	if s.Skipped > 0 {
		why += "; skipped: " + s.skipReasons()
	}
	return errors.New(strings.Join(append([]string{why}, abridge(s.leftOut)...), "\n"))
}

func (g fileGroup) name() string {
	if g.count == 1 {
		return g.first
	}
	return g.first + " and " + count(g.count-1, "other file")
}

// String is the account that a command prints on standard error, before its Warnings.
func (s *Summary) String() string {
	var text strings.Builder
	line := func(label string, values ...string) {
		for _, value := range values {
			fmt.Fprintf(&text, "%-9s%s\n", label, value)
		}
	}
	line("Read", s.formats()...)
	line("Left out", abridge(s.leftOut)...)
	if c := s.catalog; c != nil {
		line("Catalog", c.formats()...)
		line("Broken", c.brokenLines...)
	}
	line("Rows", s.rows())
	line("Broken", s.brokenLines...)
	if s.Requests > 0 {
		line("Span", s.span())
		line("Sites", s.siteNames())
		line("Items", s.itemCount())
		line("Titles", s.parts.titles...)
		line("Parts", s.parts.parts...)
		line("Sizes", s.Sizes.String())
	}
	if s.Identified > 0 {
		line("Viewers", count(s.Identified, "request")+" with the player's session id")
	}
	if s.Ranged > 0 {
		line("Ranges", count(s.Ranged, "request")+" with an offset")
	}
	if s.Hits+s.Misses > 0 {
		line("Cache", fmt.Sprintf("%d hit, %d miss, %d unknown, by the log's own status", s.Hits, s.Misses, s.Requests-s.Hits-s.Misses))
	}
	line("Assumed", s.Assumptions()...)
	return text.String()
}

func (s *Summary) formats() []string {
	var lines []string
	for _, g := range s.files {
		lines = append(lines, g.name()+" as "+g.format)
	}
	return abridge(lines)
}

func (s *Summary) rows() string {
	text := fmt.Sprintf("%s, %d skipped", count(s.Requests, "request"), s.Skipped)
	if s.Skipped > 0 {
		text += " (" + s.skipReasons() + ")"
	}
	return text
}

func (s *Summary) skipReasons() string {
	reasons := slices.SortedFunc(maps.Keys(s.reasons), func(a, b string) int {
		return cmp.Or(cmp.Compare(s.reasons[b], s.reasons[a]), cmp.Compare(a, b))
	})
	for i, reason := range reasons {
		reasons[i] = fmt.Sprintf("%s: %d", reason, s.reasons[reason])
	}
	return strings.Join(reasons, ", ")
}

func (s *Summary) span() string {
	stamp := func(seconds int64) string { return time.Unix(seconds, 0).UTC().Format(time.RFC3339) }
	length := fmt.Sprintf("%.1f days", float64(s.Last-s.First)/(24*3600))
	if s.Last-s.First < 2*24*3600 {
		length = (time.Duration(s.Last-s.First) * time.Second).String()
	}
	text := fmt.Sprintf("%s to %s (%s)", stamp(s.First), stamp(s.Last), length)
	if s.Unsorted {
		text += ", after sorting"
	}
	return text
}

func (s *Summary) siteNames() string {
	names := make([]string, len(s.Sites))
	for i, site := range s.Sites {
		names[i] = cmp.Or(format.Printable(site), "unnamed")
	}
	return fmt.Sprintf("%d (%s)", len(names), strings.Join(abridge(names), ", "))
}

func (s *Summary) itemCount() string {
	text := fmt.Sprint(s.Items)
	if !s.ItemsExact {
		text = "about " + text
	}
	if s.patterned || s.Titled > 0 {
		text += fmt.Sprintf(", with a title in %s", count(s.parts.requests, "request"))
	}
	return text
}

func (s SizeSources) String() string {
	var parts []string
	add := func(n int64, source string) {
		if n > 0 {
			parts = append(parts, source+" for "+count(n, "request"))
		}
	}
	add(s.Logged, "the logged length")
	add(s.Catalog, "the catalog")
	add(s.Earlier, "an earlier row")
	add(s.Largest, "the largest response seen so far")
	add(s.Unit, "1, as there is no size in the log or in a --catalog,")
	return strings.Join(parts, "; ")
}

func abridge(names []string) []string {
	if len(names) <= quoted+1 {
		return names
	}
	return append(slices.Clip(names[:quoted]), fmt.Sprintf("and %d more", len(names)-quoted))
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
