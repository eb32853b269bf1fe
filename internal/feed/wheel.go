package feed

import (
	"example.com/foresite/internal/core"
	"example.com/foresite/internal/topology"
)

const wheelSeconds = 1 << 14

// ending is the end of an open session.
type ending struct {
	time, size, bytes int64
	item              core.ItemID
	session           core.SessionID
	site              topology.SiteID
}

// wheel hands out the ends of sessions in time order, ties in the order of their starts. It has a list
// for each second of a lap; an end in a later lap is passed over until its time comes.
type wheel struct {
	sessions core.Pool[core.SessionID, struct{}]
	seconds  [wheelSeconds][]ending
	spare    [][]ending // emptied lists, so that memory follows the open sessions
	now      int64      // every end up to this second has been taken
}

// add numbers a session that ends after now.
func (w *wheel) add(end ending) core.SessionID {
	end.session = w.sessions.Add(struct{}{})
	list := &w.seconds[end.time&(wheelSeconds-1)]
	if last := len(w.spare) - 1; *list == nil && last >= 0 {
		*list, w.spare = w.spare[last], w.spare[:last]
	}
	*list = append(*list, end)
	return end.session
}

// takeThrough removes the ends at or before a time, and shows each to take.
func (w *wheel) takeThrough(time int64, take func(*ending)) {
	for w.now < time && w.sessions.Len() > 0 {
		w.now++
		list := &w.seconds[w.now&(wheelSeconds-1)]
		later := (*list)[:0]
		for i := range *list {
			if end := &(*list)[i]; end.time == w.now {
				take(end)
				w.sessions.Remove(end.session)
			} else {
				later = append(later, *end)
			}
		}
		if *list = later; len(later) == 0 && later != nil {
			*list, w.spare = nil, append(w.spare, later)
		}
	}
	w.now = time
}

func (w *wheel) mark(keep func(core.ItemID)) {
	for _, list := range &w.seconds {
		for _, end := range list {
			keep(end.item)
		}
	}
}
