// Package lastday keeps a region's last 24 hours by the quarter of an hour, with what LRU would have done beside them.
package lastday

import (
	"slices"

	"example.com/foresite/internal/core/baseline"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/traffic"
)

const (
	spanSeconds = model.TickSeconds
	daySeconds  = 24 * 3600
)

// Recorder follows one placer and its totals. Its time is the region's clock.
type Recorder struct {
	// Baseline is for its settings. The recorder drives it.
	Baseline *baseline.Baseline

	totals *traffic.Live
	state  struct {
		// Closed has the spans that are over, the oldest first. Those that no event fell in are left out.
		Closed []record
		// Began is the first time seen. The open span is that of Now, and the totals stood at Before when it opened.
		Began, Now int64
		Before     traffic.Usage
	}
}

type record struct {
	From     int64
	Whole    traffic.Usage
	Sample   baseline.Pair
	Compared bool
}

// NewRecorder returns the recorder of a placer that has names and has had no event.
func NewRecorder(placer *place.Placer, totals *traffic.Live) *Recorder {
	return &Recorder{Baseline: baseline.New(placer), totals: totals}
}

func spanOf(time int64) int64 { return time / spanSeconds * spanSeconds }

// Advance takes each event before the placer and the totals do.
func (r *Recorder) Advance(e *model.Event) {
	s := &r.state
	if e.Time <= s.Now || e.Kind == model.Flow {
		return
	}
	if s.Began == 0 {
		s.Began = e.Time
	} else if spanOf(e.Time) != spanOf(s.Now) {
		r.closeSpan(e.Time)
	}
	s.Now = e.Time
}

func (r *Recorder) closeSpan(now int64) {
	s := &r.state
	s.Closed = append(s.Closed, r.openSpan())
	s.Closed = slices.DeleteFunc(s.Closed, func(old record) bool { return old.From < firstSpan(now) })
	s.Before = r.totals.Usage()
	r.Baseline.Take()
	r.Baseline.Review(now)
}

// firstSpan is the oldest that is shown at a time.
func firstSpan(now int64) int64 { return spanOf(now) + spanSeconds - daySeconds }

func (r *Recorder) openSpan() record {
	return record{From: spanOf(r.state.Now), Whole: r.totals.Usage().Minus(r.state.Before), Sample: r.Baseline.Peek(), Compared: !r.Baseline.Cold()}
}

// Add takes each event after the placer and the totals have, with its decisions.
func (r *Recorder) Add(e *model.Event, decisions []model.Decision) { r.Baseline.Add(e, decisions) }

// Persist saves the recorder, or restores it after its placer and totals.
func (r *Recorder) Persist(c *persist.Codec) {
	if c.Version < 4 {
		r.state.Before = r.totals.Usage()
	} else {
		c.Part("last day", spanSeconds)
		persist.Value(c, &r.state)
	}
	r.Baseline.Persist(c)
}
