package sequencer

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/schemas"
)

// SortTime is where a message belongs when a log is read in time order. It reports false for one that teaches a
// forecaster nothing.
func (o Options) SortTime(m *schemas.Event, arrival int64) (_ int64, teaches bool) {
	switch m.Kind {
	case "", schemas.KindRequest, schemas.KindStart, schemas.KindEnd, schemas.KindFlow:
	case schemas.KindAnnounce: // one replaces another in the order of the log
		return arrival, true
	default:
		return 0, false
	}
	switch {
	case m.Time == 0:
		return arrival, true
	case o.isFuture(int64(m.Time), arrival):
		return arrival, !m.History
	}
	return int64(m.Time), true
}

// ApplySorted is Apply for a log that is read in time order: the message takes effect at the given time, which must
// not be past. A sequencer takes either these or Apply's. What cannot be used has had its dead letter, and is only counted.
func (s *Sequencer) ApplySorted(offset, arrival, time int64, m *schemas.Event, out []model.Event) []model.Event {
	if s.identities.repeats(m) {
		s.counts.Duplicates++
		return out
	}
	s.offset, s.arrival, s.out = offset, arrival, out
	if s.handleSorted(m, time) {
		s.counts.Accepted++
		s.identities.addHashed(m)
	} else {
		s.counts.Rejected++
	}
	out, s.out = s.out, nil
	return out
}

func (s *Sequencer) handleSorted(m *schemas.Event, time int64) (accepted bool) {
	if m.Kind == schemas.KindFlow || m.Kind == schemas.KindAnnounce {
		return s.handle(m) == nil
	}
	site, err := s.site(m.Site)
	if err != nil || s.isForeign(m) {
		return false
	}
	s.advance(time)
	s.act(timed{Message: m, Site: site, Time: time})
	return true
}

// CloseSorted runs the clock on to a time, and ends the sessions still open then without any bytes. Their numbers
// mean other sessions to the sequencer that a forecaster follows next.
func (s *Sequencer) CloseSorted(time int64, out []model.Event) []model.Event {
	s.out = out
	s.advance(time)
	s.emit(model.Tick, 0, nil)
	for id, _ := s.sessions.takeDue(never); id != 0; id, _ = s.sessions.takeDue(never) {
		s.close(id, 0)
	}
	out, s.out = s.out, nil
	return out
}

// hashSeq stands for a source and a sequence number. Runs of those would break up out of the log's order.
func hashSeq(m *schemas.Event) uint64 { return model.Mix(model.Key(m.Source) + uint64(m.Seq)) }

// repeats is seen for identities that addHashed has noted.
func (d *identities) repeats(m *schemas.Event) bool {
	return m.ID != "" && d.hasID(hashID(m)) || m.Source != "" && d.hasID(hashSeq(m))
}

func (d *identities) addHashed(m *schemas.Event) {
	if m.ID != "" {
		d.addID(hashID(m))
	}
	if m.Source != "" {
		d.addID(hashSeq(m))
	}
}
