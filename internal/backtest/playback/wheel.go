package playback

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// A lap of the wheel is so many spans of so many seconds.
const (
	spanSeconds = 64
	lapSpans    = 256
)

// ending is the end of an open session.
type ending struct {
	time, size, bytes int64
	item              model.ItemID
	site              topology.SiteID
}

// wheel hands out the ends of sessions in time order, ties in the order of their starts. A session waits
// with all that end in its span, through as many laps as it lasts. Only when the span begins does it join
// the list of its second: a list of entries that have lain for minutes would wait for memory at each.
type wheel struct {
	sessions model.Pool[model.SessionID, ending]
	spans    [lapSpans][]model.SessionID
	seconds  [spanSeconds][]model.SessionID // of the present span
	now      int64                          // every end up to this second has been taken
}

// add numbers a session that ends after now, and returns its entry for the caller to fill in.
func (w *wheel) add(time int64) (model.SessionID, *ending) {
	id, end := w.sessions.Take()
	end.time = time
	w.enter(id, time)
	return id, end
}

func (w *wheel) enter(id model.SessionID, time int64) {
	span := uint64(time) / spanSeconds
	list := &w.spans[span%lapSpans]
	if span == uint64(w.now)/spanSeconds {
		list = &w.seconds[uint64(time)%spanSeconds]
	}
	*list = append(*list, id)
}

// tick moves on by a second, and returns the sessions that end in it. The caller must remove them.
func (w *wheel) tick() (ended []model.SessionID) {
	w.now++
	if w.now%spanSeconds == 0 {
		w.beginSpan()
	}
	list := &w.seconds[uint64(w.now)%spanSeconds]
	ended, *list = *list, (*list)[:0]
	return ended
}

func (w *wheel) beginSpan() {
	span := &w.spans[uint64(w.now)/spanSeconds%lapSpans]
	waiting := *span
	*span = waiting[:0]
	for _, id := range waiting {
		w.enter(id, w.sessions.Entries[id].time)
	}
}

func (w *wheel) mark(keep func(model.ItemID)) {
	for i := range w.sessions.Entries {
		keep(w.sessions.Entries[i].item)
	}
}
