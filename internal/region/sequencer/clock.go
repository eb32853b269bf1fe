package sequencer

import (
	"fmt"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

const (
	day = 24 * 3600
	// maxSkew is how far a sender's clock may differ from Kafka's and still count as right.
	maxSkew = 2 * 60
	// maxLeap is the longest step that one event can move the clock by on its own word.
	maxLeap = model.TickSeconds
	// liveLag is the age on arrival beyond which the wall clock is beside the point. An event that far behind the
	// region's clock is history.
	liveLag = 3600
	// tickedSeconds is how much of a gap gets ticks, as in a feed.
	tickedSeconds = 10 * day
)

type clock struct {
	Started bool
	Now     int64
	// Lag is how old the event that last set the clock was on arrival.
	Lag int64
	// Ticked says that a sender's own tick set the clock, so the gap after it needs no more.
	Ticked bool
	// Held is an event that leaps ahead. The next timed event shows whether to believe it.
	Held *timed
	// Checked is the time of arrival at which heartbeats were last checked.
	Checked int64
}

// timed is a checked message of a kind that moves the clock.
type timed struct {
	Message *schemas.Event
	Site    topology.SiteID
	Time    int64
	Arrival int64
}

func (s *Sequencer) handleTimed(m *schemas.Event) (err error) {
	e := timed{Message: m, Time: int64(m.Time), Arrival: s.arrival}
	if e.Time == 0 && !s.options.Verbatim {
		e.Time = s.arrival
	}
	if asksToRelearn(m) {
		s.relearn()
		return nil
	}
	if m.Kind == schemas.KindTick && m.Idle {
		s.idle(min(e.Time, s.arrival+maxSkew))
		return nil
	}
	if m.Kind != schemas.KindTick {
		if e.Site, err = s.site(m.Site); err != nil {
			return err
		}
		if s.isHistory(e) {
			return s.setAside(e)
		}
	}
	if s.options.TrustTimes {
		s.play(e)
		return nil
	}
	return s.doubt(e)
}

// doubt plays an event at its time if that is plausible, and otherwise at the clock.
func (s *Sequencer) doubt(e timed) error {
	if e.Time > e.Arrival+maxSkew {
		if !s.clock.Started {
			return fmt.Errorf("time %d is %d s after the event reached Kafka, and the region has no clock yet; "+
				"for a log dated in the future, run the services with --trust-times", e.Time, e.Time-e.Arrival)
		}
		s.playAtClock(e)
		return nil
	}
	if held := s.clock.Held; held != nil {
		s.release(e.Time >= held.Time-maxLeap && e.Time > s.clock.Now+maxLeap/2)
	}
	// In a live region the wall clock bears a leap out. In history, today's date is as suspect as any.
	borneOut := s.clock.Lag <= liveLag && e.Time >= e.Arrival-liveLag
	if s.clock.Started && e.Time > s.clock.Now+maxLeap && !borneOut {
		message, held := *e.Message, e
		held.Message, s.clock.Held = &message, &held
		return nil
	}
	s.play(e)
	return nil
}

func (s *Sequencer) release(believed bool) {
	held := s.clock.Held
	s.clock.Held = nil
	switch {
	case held == nil:
	case believed:
		s.play(*held)
	default:
		s.playAtClock(*held)
	}
}

// idle follows the wall clock through quiet minutes, as far behind it as the region's events run.
func (s *Sequencer) idle(now int64) {
	if held := s.clock.Held; held != nil && now >= held.Arrival+30 {
		// Nothing spoke against it, and only a live event is worth the risk of a wrong clock.
		s.release(held.Time >= held.Arrival-liveLag)
	}
	if to := now - max(0, s.clock.Lag); s.clock.Started && s.clock.Lag <= liveLag && to > s.clock.Now {
		s.counts.IdleTicks++
		s.advance(to)
		s.emit(model.Tick, 0, nil)
	}
}

func (s *Sequencer) playAtClock(e timed) {
	s.counts.Future++
	e.Time = s.clock.Now
	s.act(e)
}

func (s *Sequencer) play(e timed) {
	if s.clock.Started && e.Time < s.clock.Now {
		s.counts.Late++
		if e.Time < s.clock.Now-liveLag {
			s.counts.Stale++
		}
	} else {
		s.advance(e.Time)
		s.clock.Lag, s.clock.Ticked = e.Arrival-e.Time, e.Message.Kind == schemas.KindTick
	}
	s.act(e)
}

func (s *Sequencer) act(e timed) {
	switch {
	case e.Message.Kind == schemas.KindTick:
		s.emit(model.Tick, 0, nil)
	case s.topo.Sites[e.Site].Retired: // while the event was held
	case e.Message.Kind == schemas.KindEnd:
		s.end(e)
	default:
		s.start(e)
	}
}

// advance moves the clock to a time that is not past. Sessions due by then end on the way, so that
// a copy is free for a request in the same second.
func (s *Sequencer) advance(to int64) {
	if !s.clock.Started {
		s.clock.Started, s.clock.Now = true, to
	}
	for {
		session, due := s.sessions.takeDue(to)
		if session == 0 {
			break
		}
		s.tickTo(due)
		s.endDue(session)
	}
	s.tickTo(to)
}

func (s *Sequencer) tickTo(to int64) {
	from := s.clock.Now
	if to > from && !s.clock.Ticked && !s.options.Verbatim {
		for tick := (from/model.TickSeconds + 1) * model.TickSeconds; tick < min(to, from+tickedSeconds); tick += model.TickSeconds {
			s.clock.Now = tick
			s.emit(model.Tick, 0, nil)
		}
	}
	s.clock.Now = max(from, to)
}
