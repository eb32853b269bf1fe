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
	next              core.SessionID
	site              topology.SiteID
}

// wheel hands out the ends of sessions in time order, ties in the order of their starts. It has a list
// for each second of a lap; an end in a later lap is passed over until its time comes.
type wheel struct {
	open    core.Pool[core.SessionID, ending]
	seconds [wheelSeconds]struct{ first, last core.SessionID }
	now     int64 // every earlier end has been taken
}

func (w *wheel) add(end ending) core.SessionID {
	id := w.open.Add(end)
	list := &w.seconds[end.time&(wheelSeconds-1)]
	if list.first == 0 {
		list.first = id
	} else {
		w.open.Entries[list.last].next = id
	}
	list.last = id
	return id
}

// takeThrough removes the first end at or before a time. The session is zero if there is none.
func (w *wheel) takeThrough(time int64) (core.SessionID, ending) {
	for ; w.open.Len() > 0; w.now++ {
		list := &w.seconds[w.now&(wheelSeconds-1)]
		var before core.SessionID
		for id := list.first; id != 0; before, id = id, w.open.Entries[id].next {
			end := w.open.Entries[id]
			if end.time != w.now {
				continue
			}
			if before == 0 {
				list.first = end.next
			} else {
				w.open.Entries[before].next = end.next
			}
			if list.last == id {
				list.last = before
			}
			w.open.Remove(id)
			return id, end
		}
		if w.now >= time {
			break
		}
	}
	w.now = time
	return 0, ending{}
}
