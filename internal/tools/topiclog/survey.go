package topiclog

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

const (
	quotedRejections = 3
	// longestSession is more seconds than any session lasts.
	longestSession = 1 << 23
)

// survey is what a first pass finds.
type survey struct {
	// delivered and watched are those of each session that has an end, in the order of their starts.
	// The account needs them at the start, long before the log tells.
	delivered []int64
	watched   []int32
	last      *topology.Topology

	requests, firstRequest, lastRequest, earliest int64
	counts                                        sequencer.Counts
	rejections                                    []string
	flows                                         bool
	// latest is the last time of all that was read.
	latest int64
	// tooLate counts the events that a pass in time order had to leave out.
	tooLate int64
	// unfinished counts the sessions that were open at the end of the log.
	unfinished int
}

type openSession struct {
	// number counts from 1. It is zero for a session outside the span.
	number int
	began  int64
}

// surveyor fills a survey in.
type surveyor struct {
	*survey
	pass    *pass
	open    []openSession
	waiting int
}

// Survey reads the span once, and on to the end of the sessions that began in it. It keeps 12 bytes for each.
func (l *Log) Survey(ctx context.Context) (err error) {
	if l.config.Topology == nil {
		if l.config.Topology, err = l.ring(ctx); err != nil {
			return err
		}
	}
	// History for the span may have been sent at any later time.
	read, err := l.surveyPass(ctx, l.config.MergeHistory)
	if err == nil && read.sequencer.Counts().History > 0 && (l.config.MergeHistory || l.requests == 0) {
		err = l.mergeHistory(ctx, read.sequencer.Counts().History)
	}
	if err != nil {
		return err
	}
	if l.requests == 0 {
		return fmt.Errorf("%s holds no request of region %q%s\n%s", l.config.Topic.Name, l.config.Region, l.spanText(),
			strings.TrimSpace(l.Summary()+l.seen.describe()))
	}
	return nil
}

func (l *Log) surveyPass(ctx context.Context, toTheEnd bool) (*pass, error) {
	l.survey = survey{}
	catalog := model.NewCatalog()
	s := surveyor{survey: &l.survey, pass: l.newPass(catalog)}
	s.last = s.pass.sequencer.Topology()
	s.pass.rejected = func(offset int64, reason error) {
		if len(s.rejections) < quotedRejections && !s.pass.beyond {
			s.rejections = append(s.rejections, fmt.Sprintf("offset %d: %v", offset, reason))
		}
	}
	for !s.pass.done && (!s.pass.beyond || s.waiting > 0 || toTheEnd) {
		if catalog.Crowded() {
			catalog.Sweep(s.pass.sequencer)
		}
		events, err := s.pass.step(ctx)
		if err != nil {
			return nil, err
		}
		s.observe(events)
		if !s.pass.beyond {
			s.counts = s.pass.sequencer.Counts()
		}
	}
	s.earliest, s.unfinished, s.latest = s.pass.earliest, s.waiting, s.pass.sequencer.LatestTime()
	s.endAll()
	return s.pass, nil
}

func (s *surveyor) observe(events []model.Event) {
	for i := range events {
		e := &events[i]
		switch plays := s.pass.plays(e); {
		case e.Kind == model.Start && plays:
			s.requests++
			if s.requests == 1 {
				s.firstRequest = e.Time
			}
			s.lastRequest = e.Time
			if e.Session != 0 {
				s.delivered, s.watched = append(s.delivered, e.Size), append(s.watched, 0)
				*model.At(&s.open, e.Session) = openSession{len(s.delivered), e.Time}
				s.waiting++
			}
		case e.Kind == model.End && model.At(&s.open, e.Session).number > 0:
			open := s.open[e.Session]
			s.delivered[open.number-1], s.watched[open.number-1] = e.Bytes, int32(min(e.Time-open.began, longestSession))
			s.open[e.Session] = openSession{}
			s.waiting--
		case e.Kind == model.Flow && plays:
			s.flows = true
		case e.Kind == model.Reshape && plays:
			s.last = e.Topology
		}
	}
}

// endAll runs the clock on, so that the sessions that are still open end as the services would end them.
func (s *surveyor) endAll() {
	sequencer := s.pass.sequencer
	s.pass.beyond = true
	later := sequencer.Clock() + longestSession
	if s.waiting > 0 {
		events, _ := sequencer.Apply(0, later, &schemas.Event{Kind: schemas.KindTick, Time: schemas.Time(later)}, nil) // a tick is never refused
		s.observe(sequencer.Flush(events))
	}
}

// Last is the topology at the end of the span. It numbers every site and link that the span has had.
func (l *Log) Last() *topology.Topology { return l.last }

// HasFlows reports whether any node told of a link's load in the span.
func (l *Log) HasFlows() bool { return l.flows }

func stamp(seconds int64) string { return time.Unix(seconds, 0).UTC().Format(time.RFC3339) }

func (l *Log) spanText() (text string) {
	if !l.config.From.IsZero() {
		text += " from " + stamp(l.from)
	}
	if !l.config.To.IsZero() {
		text += " before " + stamp(l.to)
	}
	return text
}

// Expired reports whether retention has removed events that may have belonged to the span.
func (l *Log) Expired() bool {
	return l.first > 0 && l.begin == l.first && (l.earliest == 0 || l.earliest >= l.from)
}

// Summary says what Survey found.
func (l *Log) Summary() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	line("Read region %q from partition %d of %s: %d events, %d duplicates, %d rejected, %d late, %d from the future.",
		l.config.Region, l.partition, l.config.Topic.Name, l.counts.Accepted, l.counts.Duplicates, l.counts.Rejected, l.counts.Late, l.counts.Future)
	for _, rejection := range l.rejections {
		line("  rejected at %s", rejection)
	}
	text.WriteString(l.historyText())
	if l.requests > 0 {
		line("The range has %d requests, from %s to %s.", l.requests, stamp(l.firstRequest), stamp(l.lastRequest))
	} else if l.earliest > 0 {
		line("The events that were read begin at %s.", stamp(l.earliest))
	}
	if l.unfinished > 0 {
		line("%d sessions were open at the end of the log. Each counts for its stated duration, or else as watched in full.", l.unfinished)
	}
	if l.scattered() {
		line("Warning: other partitions also have events of the region. They count once a forecaster has moved them; a producer that " +
			"keys by region and uses the murmur2 partitioner needs none.")
	}
	switch {
	case l.Expired() && l.earliest > 0:
		line("Warning: retention has removed part of the range. Offsets below %d are gone, and what is left begins at %s.", l.first, stamp(l.earliest))
	case l.Expired():
		line("Warning: retention has removed the offsets below %d, which may have held the range.", l.first)
	}
	return text.String()
}
