package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/viewing"
)

// A segment's worth is the requests a day that it can expect, times the share of it that each pulls:
//
//	viewings a day (title, site) × reach (title, position) × share (title, rendition) + the viewers on their way

const (
	// maxViewers bounds the work for a request. A title with more at one site is too hot for its segments to be evicted.
	maxViewers = 32
	daySeconds = 24 * 3600
	// settlingSegments is how long a player takes to find its rendition.
	settlingSegments = 6
	// A viewer who has missed so many segments and seconds has paused or, more likely, left.
	overdueSegments = 2
	overdueSeconds  = 15
	// nearSeconds keeps a viewer who is just short of a segment from making it priceless.
	nearSeconds = 30
	// These are the chances that a viewer is still in the same rendition further on, has changed it, and is
	// still there when overdue. Any viewer nearby outweighs the rent, so they need only be about right.
	stayChance, switchChance, overdueChance = 0.8, 0.15, 0.1
	// floorDays is how far ahead a floor looks. The round of a busy site takes about as long.
	floorDays = 0.04
	// titleOverhead blends a title's next viewing with the day ahead, as for an item that is mostly watched: a segment
	// is asked for by only some of the viewers, and so waits for several.
	titleOverhead = 0.1
)

type viewer struct {
	Heard     int64
	Segment   int32
	Rendition uint32
	// Steps counts its segments, up to settlingSegments.
	Steps uint8
}

func (s *shelf) moveViewer(e *model.Event, t *title) {
	moved := viewer{Heard: e.Time, Segment: e.Segment, Rendition: e.Rendition}
	if e.Move == model.Seeks {
		moved.Steps = settlingSegments
	}
	if e.Bitrate > 0 {
		// The last segment may be short, so the pace falls only slowly.
		t.Pace = max(min(viewing.PauseSeconds, float32(e.Size)*8/float32(e.Bitrate)), t.Pace-t.Pace/paceRequests, leastPace)
	}
	if at := s.viewerIn(e.From, e.Rendition); at >= 0 {
		was := &s.Viewers[at]
		if e.Move == model.Repeats {
			return
		}
		if e.Move == model.Advances && e.Bitrate == 0 {
			// A pause says nothing of the pace.
			t.Pace += (min(float32(e.Time-was.Heard), float32(4*t.Pace)+1) - t.Pace) / paceRequests
			t.Pace = max(t.Pace, leastPace)
		}
		moved.Steps = max(moved.Steps, min(was.Steps+1, settlingSegments))
		*was = moved
		return
	}
	s.Viewers = slices.DeleteFunc(s.Viewers, func(v viewer) bool { return v.presence(e.Time, t.Pace) == 0 })
	if len(s.Viewers) < maxViewers {
		s.Viewers = append(s.Viewers, moved)
	}
}

// viewerIn returns -1 if nobody is in the segment. Of several it prefers one in the rendition.
func (s *shelf) viewerIn(segment int32, rendition uint32) int {
	found := -1
	for i := range s.Viewers {
		if s.Viewers[i].Segment == segment && (found < 0 || s.Viewers[i].Rendition == rendition) {
			found = i
		}
	}
	return found
}

// presence is the chance that a viewer is still there.
func (v *viewer) presence(second int64, pace float32) float32 {
	switch late := float32(second-v.Heard) - float32(overdueSegments*pace); {
	case late <= overdueSeconds:
		return 1
	case late <= viewing.PauseSeconds:
		return overdueChance
	}
	return 0
}

// segments are neighbours in one rendition, from First up to and with Last.
type segments struct {
	Rendition   uint32
	First, Last int32
}

func segmentOf(e *model.Event) segments { return segments{e.Rendition, e.Segment, e.Segment} }

// worth is the bytes a day that a byte of some segments saves at a shelf's site.
func (d *titleDemand) worth(s *shelf, of segments, second int64) float32 {
	t := d.titleOf(s)
	_, soon := s.approaching(t, of, second)
	return (t.fromLaterViewings(viewingRate(&s.Curve, d.clock.Now-s.Since, true), of) + soon) * t.Profile.Watched(of.First)
}

// floor is what their worth will not fall below for some hours, unless a new forecast says so.
func (d *titleDemand) floor(s *shelf, of segments) float32 {
	t := d.titleOf(s)
	return t.fromLaterViewings(viewingRate(&s.Curve, d.clock.Now-s.Since, false), of) * t.Profile.Watched(of.First)
}

// viewingRate is the viewings a day at some age of their forecast: exact, or a floor.
func viewingRate(curve *learn.Curve, age float64, exact bool) float32 {
	if exact {
		return curve.At(learn.StepAt(age))
	}
	return min(curve.At(learn.StepAt(age)), curve.At(learn.StepAt(age+floorDays)))
}

// fromLaterViewings is the requests a day for some segments, given the viewings that begin in a day.
func (t *title) fromLaterViewings(viewings float32, of segments) float32 {
	rate := viewings * t.requestsPerViewing(of)
	// Those viewers take a while to get there, and until then the copy saves nothing.
	return rate / (1 + float32(rate*float32(of.First)*t.Pace/daySeconds))
}

func (t *title) requestsPerViewing(of segments) float32 {
	return t.Profile.Reach[profile.Band(of.First)] * t.Profile.Share(of.Rendition, of.First)
}

// approaching returns how many viewers under way are expected to ask for some segments, and the same with
// each divided by the days that it has to go.
func (s *shelf) approaching(t *title, of segments, second int64) (coming, soon float32) {
	for i := range s.Viewers {
		v := &s.Viewers[i]
		if v.Segment >= of.Last {
			continue
		}
		chance := v.presence(second, t.Pace)
		if chance == 0 {
			continue
		}
		switch {
		case v.Steps < settlingSegments:
			chance *= t.Profile.Share(of.Rendition, of.First)
		case v.Rendition == of.Rendition:
			chance *= stayChance
		default:
			chance *= float32(switchChance * t.Profile.Share(of.Rendition, of.First))
		}
		seconds := float32(float32(max(0, of.First-v.Segment)) * t.Pace)
		reach := &t.Profile.Reach
		chance = float32(chance * min(1, reach[profile.Band(of.First)]/(reach[profile.Band(v.Segment)]+1e-9)))
		coming += chance
		soon += chance * daySeconds / (seconds + nearSeconds)
	}
	return coming, soon
}

// forecast is the title's at a shelf as of now, scaled down to a segment and without the viewers under way.
func (d *titleDemand) forecast(s *shelf, of segments) learn.Forecast {
	t, aged := d.titleOf(s), s.Forecast
	if age := float32(d.clock.Now - s.Since); age > 0 {
		aged = s.Forecast.Aged(age)
	}
	return aged.Scaled(t.requestsPerViewing(of), t.Profile.Watched(of.First))
}
