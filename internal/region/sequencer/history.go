package sequencer

import (
	"bytes"
	"fmt"
	"maps"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/schemas"
)

const (
	// runPause is the silence, in seconds of arrival, that ends a sender's run of history.
	runPause = 5 * 60
	// leastRun keeps a lone straggler from making history of its sender's other late events.
	leastRun = 2
	// maxRuns bounds memory. Beyond it, a further sender's last hour is only late.
	maxRuns = 4096
)

// history is what the sequencer keeps of the events that it sets aside. The log itself has them.
type history struct {
	// Runs is by a hash of the source and the site.
	Runs map[uint64]historyRun
	// Marked says that a sender has marked some of the unlearnt history as such. Latest is the last time in that.
	Marked bool
	Latest int64
}

// historyRun is a stretch of old events from one sender. It lets the last hour of a log count as the rest of it does.
type historyRun struct {
	Events int64
	// Time and Arrival are those of the last one.
	Time, Arrival int64
	// Until is the clock at the last one that was over an hour old. It ends the run of a sender that catches up.
	Until int64
}

// Unlearnt is the number of events of history since the last relearning, and whether a sender marked any as such.
func (s *Sequencer) Unlearnt() (events int64, marked bool) {
	return s.counts.History - s.counts.Learnt, s.history.Marked
}

func (s *Sequencer) isHistory(e timed) bool {
	m := e.Message
	isBehind := s.clock.Started && m.Time != 0 && e.Time < s.clock.Now
	switch {
	case !m.History && !isBehind, s.options.Verbatim, strings.HasPrefix(m.Source, schemas.NodeSource):
		return false
	case m.Kind == schemas.KindEnd && s.sessions.find(e.Site, m.Session) != 0: // its copy must be freed
		return false
	}
	return m.History || s.joinsRun(e)
}

// joinsRun adds an event that is behind the clock to its sender's run, if it begins one or continues it.
func (s *Sequencer) joinsRun(e timed) bool {
	key := model.Key(e.Message.Source) + uint64(e.Site)
	run, known := s.history.Runs[key]
	if e.Arrival > run.Arrival+runPause {
		run = historyRun{}
	}
	if e.Time < s.clock.Now-liveLag {
		run.Until = s.clock.Now
	} else if run.Events < leastRun || e.Time >= run.Until || e.Time > run.Time+liveLag {
		return false
	}
	run.Events++
	run.Time, run.Arrival = e.Time, e.Arrival
	if known || s.history.makeRoom(e.Arrival) {
		s.history.Runs[key] = run
	}
	return true
}

// makeRoom drops the runs that have ended, and reports whether another fits.
func (h *history) makeRoom(arrival int64) bool {
	if h.Runs == nil {
		h.Runs = map[uint64]historyRun{}
	}
	maps.DeleteFunc(h.Runs, func(_ uint64, run historyRun) bool { return arrival > run.Arrival+runPause })
	return len(h.Runs) < maxRuns
}

func (s *Sequencer) setAside(e timed) error {
	if e.Message.History {
		if s.options.isFuture(e.Time, e.Arrival) {
			return fmt.Errorf("the event is marked as history, and its time %d is %d s after it reached Kafka", e.Time, e.Time-e.Arrival)
		}
		s.history.Marked, s.history.Latest = true, max(s.history.Latest, e.Time)
	}
	s.counts.History++
	s.catalog.Category(e.Message.Category) // so that readers number categories alike, whether they relearn or not
	return nil
}

func (o Options) isFuture(time, arrival int64) bool {
	return time > arrival+maxSkew && !o.TrustTimes && !o.Verbatim
}

// RelearnEvent is the event that has forecasters learn the history so far. To a build that does not know its
// field, it is an idle tick that moves no clock.
func (s *Sequencer) RelearnEvent() schemas.Event {
	return schemas.Event{Kind: schemas.KindTick, Idle: true, Relearn: true, Time: schemas.Time(s.clock.Now)}
}

func asksToRelearn(m *schemas.Event) bool { return m.Kind == schemas.KindTick && m.Relearn }

// Relearns reports whether a Relearn event would follow from reading the message next.
func (s *Sequencer) Relearns(message []byte) bool {
	// The search spares nearly every message a second parsing.
	if s.counts.History == s.counts.Learnt || !bytes.Contains(message, []byte(`"relearn"`)) {
		return false
	}
	var m schemas.Event
	return m.Parse(message) == nil && asksToRelearn(&m) && !s.isForeign(&m) && !s.identities.seen(&m)
}

// LatestTime is the time of a Relearn event that came now: the clock, or the end of marked history that is ahead of it.
func (s *Sequencer) LatestTime() int64 { return max(s.clock.Now, s.history.Latest) }

func (s *Sequencer) relearn() {
	if s.counts.History == s.counts.Learnt {
		return
	}
	if to := s.LatestTime(); to > s.clock.Now {
		s.advance(to)
		s.clock.Lag, s.clock.Ticked = s.arrival-to, false
	}
	s.counts.Learnt, s.history.Marked = s.counts.History, false
	s.emit(model.Relearn, 0, &model.Detail{})
}
