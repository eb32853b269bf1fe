package viewing

import (
	"cmp"

	"example.com/foresite/internal/base/itemname"
)

// Names count segments from any number, or give timestamps in any unit. This file learns from the requests
// where a title begins and how far apart its segments are.

const (
	// lateStart is the segment from which a title's lowest position is taken for its first, not for a resumed viewing.
	lateStart = 4096
	// lastSegment is 24 days of two-second segments.
	lastSegment = 1 << 20
	// maxTracks is how many of a title's renditions may each have a unit of their own.
	maxTracks = 32
	// mostVotes is how often another step must be seen to replace an established one.
	mostVotes = 8
	// longestStep, in least gaps, keeps viewers who happen to be evenly spaced from passing for one.
	longestStep = 8
	// sureStarts is how many viewings must begin at a position for it to be the title's first.
	sureStarts = 2
)

// stride finds the step between positions: a gap that comes twice in a row.
type stride struct {
	Last, Gap, Least, Step int64
	Votes                  int8
	Seen                   bool
}

func (s *stride) observe(position int64) {
	gap, before := position-s.Last, s.Gap
	if !s.Seen {
		gap = 0
	} else if gap == 0 {
		return
	}
	s.Last, s.Gap, s.Seen = position, gap, true
	if gap <= 0 {
		return
	}
	s.Least = min(gap, cmp.Or(s.Least, gap))
	switch {
	case s.Least == 1:
		s.Step, s.Votes = 1, mostVotes
	case !alike(gap, before) || gap/longestStep > s.Least:
	case s.Votes == 0:
		s.Step, s.Votes = gap, 1
	case alike(gap, s.Step):
		s.Votes = min(s.Votes+1, mostVotes)
	default:
		s.Votes--
	}
}

// alike allows for segments that end on a frame or a sample.
func alike(a, b int64) bool { return max(a-b, b-a) <= a/8 }

// timeline is what some renditions of a title have in common.
type timeline struct {
	Stride stride
	Lowest int64
	// Starts counts the viewings that began at Lowest, up to sureStarts.
	Starts int8
	Seen   bool
}

// track is a rendition whose names hold timestamps.
type track struct {
	Rendition uint32
	Stride    stride
}

func (t *title) timeline(part *itemname.Part) *timeline {
	if part.Companion {
		return &t.Sound
	}
	return &t.Picture
}

func (t *title) track(rendition uint32) *track {
	for i := range t.Tracks {
		if t.Tracks[i].Rendition == rendition {
			return &t.Tracks[i]
		}
	}
	return nil
}

func (l *timeline) begin(position int64) {
	if position == l.Lowest {
		l.Starts = min(l.Starts+1, sureStarts)
	}
}

func (t *Tracker) learnPosition(found *title, part *itemname.Part, rendition uint32) {
	line := found.timeline(part)
	if !line.Seen || part.Position < line.Lowest {
		line.Lowest, line.Starts, line.Seen = part.Position, 0, true
	}
	line.Stride.observe(part.Position)
	if line.Stride.Step == 1 { // plain numbers, which all renditions share
		found.Tracks = nil
		return
	}
	own := found.track(rendition)
	if own == nil && len(found.Tracks) < maxTracks {
		found.Tracks = append(found.Tracks, track{Rendition: rendition})
		own = &found.Tracks[len(found.Tracks)-1]
	}
	if own != nil {
		own.Stride.observe(part.Position)
		if own.Stride.Votes > 0 && own.Stride.Step > 1 && !part.Companion {
			t.state.Step = own.Stride.Step
		}
	}
}

// step is the best that is known: the rendition's own, its timeline's, or a guess.
func (t *Tracker) step(found *title, part *itemname.Part, rendition uint32) int64 {
	shared := &found.timeline(part).Stride
	switch own := found.track(rendition); {
	case own != nil && own.Stride.Votes > 0:
		return own.Stride.Step
	case shared.Votes > 0:
		return shared.Step
	case shared.Least > 0:
		return shared.Least
	case part.Position < lateStart:
		return 1
	}
	return max(1, t.state.Step)
}

// segment counts from the title's lowest position if that is evidently its beginning, and otherwise from zero.
func (t *Tracker) segment(found *title, part *itemname.Part, rendition uint32) int32 {
	line, step := found.timeline(part), t.step(found, part, rendition)
	offset := part.Position
	if line.Lowest <= step || line.Starts >= sureStarts || line.Lowest/lateStart >= step {
		offset = max(0, offset-line.Lowest)
	}
	if step > 1 {
		offset = (offset + step/2) / step
	}
	return int32(min(offset, lastSegment)) + 1
}
