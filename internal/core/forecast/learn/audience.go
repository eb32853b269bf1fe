package learn

import (
	"slices"

	"example.com/foresite/internal/core/model"
)

// maxViewers is how many sessions of one title at one site are followed. With more, every segment is hot.
const maxViewers = 32

// viewer is a session that is in a segment of a title.
type viewer struct {
	Session model.SessionID
	Segment int32
	// Reach is how often that segment is asked for.
	Reach float32
}

// audience lists the sessions under way, which announce the segments that they will ask for.
type audience struct {
	Viewers [][]viewer // by the pair of the title
	Seats   []pairID   // by session
}

func (a *audience) enter(title pairID, v viewer) {
	if list := model.At(&a.Viewers, title); len(*list) < maxViewers {
		*list = append(*list, v)
		*model.At(&a.Seats, v.Session) = title
	}
}

func (a *audience) leave(session model.SessionID) {
	if int(session) < len(a.Seats) && a.Seats[session] != 0 {
		list := &a.Viewers[a.Seats[session]]
		*list = slices.DeleteFunc(*list, func(v viewer) bool { return v.Session == session })
		a.Seats[session] = 0
	}
}

// behind returns how many viewers are expected to go on to a segment, and the same with each divided
// by the segments that it has to go.
func (a *audience) behind(title pairID, segment int32, reach float32) (coming, soon float32) {
	if int(title) >= len(a.Viewers) {
		return 0, 0
	}
	for _, v := range a.Viewers[title] {
		if v.Segment < segment {
			chance := clamp(reach/v.Reach, 0, 1)
			coming += chance
			soon += chance / float32(segment-v.Segment)
		}
	}
	return coming, soon
}
