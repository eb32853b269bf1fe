package auto

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

const (
	// viewersPerTitle bounds the work for a request. A title with more is too hot for its parts to be evicted.
	viewersPerTitle = 48
	// unknownSegmentSeconds is how long a viewer is taken to stay in a segment without a bitrate.
	unknownSegmentSeconds = 30
)

// viewers knows how far each title's viewers have come, so that a segment is not evicted just before
// one of them reaches it. A segment's forecast cannot say so: it was made before they began.
type viewers struct {
	ByTitle [][]position
}

type position struct {
	Site    topology.SiteID
	Segment int32
	Until   int64
}

func (v *viewers) enter(e *model.Event) {
	seconds := int64(unknownSegmentSeconds)
	if e.Bitrate > 0 {
		seconds = e.Size/max(1, e.Bitrate/8) + 1
	}
	list, at := model.At(&v.ByTitle, e.Title), position{e.Site, e.Segment, e.Time + seconds}
	*list = slices.DeleteFunc(*list, func(p position) bool { return p.Until < e.Time })
	if before := slices.IndexFunc(*list, func(p position) bool { return p.Site == e.Site && p.Segment == e.Segment-1 }); before >= 0 {
		(*list)[before] = at
	} else if len(*list) < viewersPerTitle {
		*list = append(*list, at)
	}
}

// approach reports whether a viewer at a site is in an earlier segment of a title.
func (v *viewers) approach(title model.ItemID, site topology.SiteID, segment int32, second int64) bool {
	return int(title) < len(v.ByTitle) && slices.ContainsFunc(v.ByTitle[title], func(p position) bool {
		return p.Site == site && p.Segment < segment && p.Until >= second
	})
}

func (v *viewers) mark(second int64, keep func(model.ItemID)) {
	for title, list := range v.ByTitle {
		if slices.ContainsFunc(list, func(p position) bool { return p.Until >= second }) {
			keep(model.ItemID(title))
		}
	}
}
