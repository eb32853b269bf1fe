package viewing

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

const (
	// PauseSeconds is the longest that a viewer may ask for nothing and still be under way.
	PauseSeconds = 600
	// A viewer who was heard within activeSeconds may ask for the rest of an item, or be the one who seeks.
	activeSeconds = 30
	// besideSeconds is how far apart a player asks for the renditions that it plays together.
	besideSeconds = 10
	// reach is how many segments a player may skip, or one of its tracks may lag.
	reach = 3
	// pulledWhole is the share of an item after which the next request for it is another viewer's.
	pulledWhole = 0.9
	// maxViewers bounds the work for a request. A title with more at one site is hot from end to end.
	maxViewers = 2048
)

// audience is a title's viewers at a site, in the order of their segments.
type audience struct {
	Site    topology.SiteID
	Viewers []viewer
}

type viewer struct {
	Heard int64
	// Key is a hash of the player's id, or zero.
	Key       uint64
	Segment   int32
	Rendition uint32
	// Session is that of the viewer's last request while it is open, and Pulled the share of its item delivered.
	Session model.SessionID
	Pulled  float32
}

func (v *viewer) heardWithin(seconds, now int64) bool {
	return v.Session != 0 || now-v.Heard <= seconds
}

// follow sets a request's Move and From, and takes its viewer there.
func (a *audience) follow(e *model.Event, key uint64) {
	var at int
	if key != 0 {
		at, e.Move = a.identify(e, key)
	} else {
		at, e.Move = a.guess(e)
	}
	moved := viewer{Heard: e.Time, Key: key, Segment: e.Segment, Rendition: e.Rendition, Session: e.Session, Pulled: pulled(e)}
	switch {
	case e.Move == model.Accompanies:
	case at < 0:
		a.add(moved)
	default:
		e.From = a.Viewers[at].Segment
		if e.Move == model.Repeats {
			moved.Pulled += a.Viewers[at].Pulled
		}
		a.move(at, moved)
	}
}

func pulled(e *model.Event) float32 { return float32(e.Bytes) / float32(max(1, e.Size)) }

// identify finds the viewer with a key, or returns -1.
func (a *audience) identify(e *model.Event, key uint64) (int, model.Move) {
	near := a.search(e.Segment - reach)
	at := slices.IndexFunc(a.Viewers[near:], func(v viewer) bool { return v.Key == key })
	if at >= 0 {
		at += near
	} else {
		at = slices.IndexFunc(a.Viewers[:near], func(v viewer) bool { return v.Key == key })
	}
	if at < 0 {
		return at, model.Begins
	}
	switch v, ahead := &a.Viewers[at], e.Segment-a.Viewers[at].Segment; {
	case ahead == 0 && v.Rendition == e.Rendition:
		return at, model.Repeats
	case ahead > 0 && ahead <= reach:
		return at, model.Advances
	case ahead <= 0 && ahead >= -reach && v.Rendition != e.Rendition:
		return at, model.Accompanies
	}
	return at, model.Seeks
}

// guess finds the viewer who most likely made a request, or returns -1.
func (a *audience) guess(e *model.Event) (at int, move model.Move) {
	at, best := -1, 0
	for i := a.search(e.Segment - reach); i < len(a.Viewers) && a.Viewers[i].Segment <= e.Segment+reach; i++ {
		if possible, likelihood := a.Viewers[i].explains(e); likelihood > best {
			at, move, best = i, possible, likelihood
		}
	}
	if at >= 0 {
		return at, move
	}
	// The viewer who may have sought stays, since it may be a newcomer who resumes.
	for i := 0; i < len(a.Viewers) && e.Segment > 1; i++ {
		if v := &a.Viewers[i]; v.Key == 0 && v.Rendition == e.Rendition && v.heardWithin(activeSeconds, e.Time) {
			return -1, model.Seeks
		}
	}
	return -1, model.Begins
}

// explains says how a viewer nearby could have made a request, and ranks that among the ways. Zero is not at all.
func (v *viewer) explains(e *model.Event) (move model.Move, likelihood int) {
	ahead, same := e.Segment-v.Segment, v.Rendition == e.Rendition
	switch silence := e.Time - v.Heard; {
	case !v.heardWithin(PauseSeconds, e.Time):
	case ahead == 0 && same && v.Session == 0 && v.Pulled < pulledWhole && silence <= activeSeconds:
		return model.Repeats, 4
	case ahead == 1 && same:
		return model.Advances, 5
	case ahead == 1:
		return model.Advances, 3
	case ahead <= 0 && !same && silence <= besideSeconds && (ahead == 0 || e.Segment > 1):
		return model.Accompanies, 2
	case ahead > 1:
		return model.Advances, 1
	}
	return move, 0
}

// search finds the first viewer who is in a segment or beyond it.
func (a *audience) search(segment int32) int {
	low, high := 0, len(a.Viewers)
	for low < high {
		if middle := (low + high) / 2; a.Viewers[middle].Segment < segment {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func (a *audience) add(v viewer) {
	a.dropGone(v.Heard)
	at := 0
	if len(a.Viewers) < maxViewers {
		at = len(a.Viewers)
		a.Viewers = append(a.Viewers, v)
	} else {
		for i := range a.Viewers {
			if a.Viewers[i].Heard < a.Viewers[at].Heard {
				at = i
			}
		}
	}
	a.move(at, v)
}

// move replaces a viewer, and restores the order.
func (a *audience) move(at int, v viewer) {
	all := a.Viewers
	for ; at > 0 && all[at-1].Segment > v.Segment; at-- {
		all[at] = all[at-1]
	}
	for ; at+1 < len(all) && all[at+1].Segment < v.Segment; at++ {
		all[at] = all[at+1]
	}
	all[at] = v
}

func (a *audience) end(e *model.Event) {
	for i := range a.Viewers {
		if v := &a.Viewers[i]; v.Session == e.Session {
			v.Session, v.Heard = 0, e.Time
			v.Pulled += pulled(e)
			return
		}
	}
}

func (a *audience) dropGone(now int64) {
	a.Viewers = slices.DeleteFunc(a.Viewers, func(v viewer) bool { return !v.heardWithin(PauseSeconds, now) })
}
