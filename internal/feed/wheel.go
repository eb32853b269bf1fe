package feed

import (
	"example.com/foresite/internal/core"
	"example.com/foresite/internal/topology"
)

// A lap of the wheel is so many spans of so many seconds.
const (
	spanSeconds = 64
	lapSpans    = 256
)

// ending is the end of an open session.
type ending struct {
	time, size, bytes int64
	item              core.ItemID
	// next is the following session in its list.
	next core.SessionID
	site topology.SiteID
}

// wheel hands out the ends of sessions in time order, ties in the order of their starts. A session waits
// with all that end in its span, through as many laps as it lasts. Only when the span begins does it join
// the list of its second: a list of entries that have lain for minutes would wait for memory at each.
type wheel struct {
	sessions []ending // by session
	spans    [lapSpans][]core.SessionID
	seconds  [spanSeconds]core.SessionID // of the present span, the latest start first
	free     core.SessionID              // heads the list of unused numbers
	open     int
	now      int64 // every end up to this second has been taken
}

// add numbers a session that ends after now, and returns its entry for the caller to fill in.
func (w *wheel) add(time int64) (core.SessionID, *ending) {
	id := w.free
	if id == 0 {
		id = core.SessionID(max(1, len(w.sessions)))
		core.At(&w.sessions, id)
	}
	end := &w.sessions[id]
	w.free, end.time = end.next, time
	w.open++
	w.enter(id, end)
	return id, end
}

func (w *wheel) enter(id core.SessionID, end *ending) {
	if span := uint64(end.time) / spanSeconds; span == uint64(w.now)/spanSeconds {
		list := &w.seconds[uint64(end.time)%spanSeconds]
		end.next, *list = *list, id
	} else {
		w.spans[span%lapSpans] = append(w.spans[span%lapSpans], id)
	}
}

// tick moves on by a second, and returns the list of the sessions that end in it. The caller must remove them.
func (w *wheel) tick() (first core.SessionID) {
	if w.now++; w.now%spanSeconds == 0 {
		w.beginSpan()
	}
	list := &w.seconds[uint64(w.now)%spanSeconds]
	for id := *list; id != 0; {
		end := &w.sessions[id]
		id, end.next, first = end.next, first, id
	}
	*list = 0
	return first
}

func (w *wheel) beginSpan() {
	span := &w.spans[uint64(w.now)/spanSeconds%lapSpans]
	waiting := *span
	*span = waiting[:0]
	for _, id := range waiting {
		w.enter(id, &w.sessions[id])
	}
}

// remove frees a session's number, and returns the next session of its list.
func (w *wheel) remove(id core.SessionID) (next core.SessionID) {
	end := &w.sessions[id]
	next, end.next, end.item, w.free = end.next, w.free, 0, id
	w.open--
	return next
}

func (w *wheel) mark(keep func(core.ItemID)) {
	for i := range w.sessions {
		keep(w.sessions[i].item)
	}
}
