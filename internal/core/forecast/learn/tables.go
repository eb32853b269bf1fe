package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// An item is forgotten after a long silence, or after a week's if the region is busy.
const (
	longSilence  = 180.0
	shortSilence = 8.0
	busyRequests = 200_000
)

// recordID and pairID follow from the log alone, unlike an ItemID.
type (
	recordID uint32
	pairID   uint32
)

// record is what the region as a whole knows of an item.
type record struct {
	Tally   tally
	Item    model.ItemID
	First   pairID // of a ring of its pairs
	Title   recordID
	Segment int32
	Size    int64
	Born    float64
	Viewing viewing
	// News counts the requests since the sites last all got a forecast.
	News     float32
	Category uint8
	Sites    uint16
}

// pair is what is known of an item at a site.
type pair struct {
	Tally  tally
	Next   pairID
	Record recordID
	Total  uint32 // requests
	// Gap is the time between the last two requests, or zero.
	Gap     float32
	Example int32 // the last of those that await the next request, counted from 1
	Site    topology.SiteID
	// Calm is the number of requests that need no new forecast.
	Calm uint8
}

// itemTables holds the records and pairs.
type itemTables struct {
	Records model.Pool[recordID, record]
	Pairs   model.Pool[pairID, pair]
	ByItem  []recordID
	Index   model.SiteIndex[pairID]
}

func (l *itemTables) record(id recordID) *record { return &l.Records.Entries[id] }
func (l *itemTables) pair(id pairID) *pair       { return &l.Pairs.Entries[id] }

func (l *itemTables) recordOf(item model.ItemID, now float64) recordID {
	id := model.At(&l.ByItem, item)
	if *id == 0 {
		*id = l.Records.Add(record{Item: item, Born: now, Tally: tally{At: now}})
	}
	return *id
}

func (l *itemTables) pairOf(item model.ItemID, site topology.SiteID, now float64) pairID {
	if found := l.Index.Get(item, site); found != 0 {
		return found
	}
	id := l.recordOf(item, now)
	added, r := l.Pairs.Add(pair{Record: id, Site: site, Tally: tally{At: now}}), l.record(id)
	r.Sites++
	if r.First == 0 {
		r.First = added
	}
	first := l.pair(r.First)
	l.pair(added).Next = first.Next
	first.Next = added
	l.Index.Set(item, site, added)
	return added
}

// count records a request.
func (l *itemTables) count(item model.ItemID, site topology.SiteID, now float64) pairID {
	id := l.recordOf(item, now)
	at := l.pairOf(item, site, now)
	p, r := l.pair(at), l.record(id)
	p.Gap = float32(now - p.Tally.At)
	p.Total++
	p.Tally.add(now)
	r.Tally.add(now)
	return at
}

// forget drops the idle items.
func (l *itemTables) forget(idle func(*record) bool) {
	for id := range l.Records.Entries {
		r := &l.Records.Entries[id]
		if r.Item == 0 || !idle(r) {
			continue
		}
		for at := r.First; r.Sites > 0; r.Sites-- {
			next := l.pair(at).Next
			l.Index.Set(r.Item, l.pair(at).Site, 0)
			l.Pairs.Remove(at)
			at = next
		}
		l.ByItem[r.Item] = 0
		l.Records.Remove(recordID(id))
	}
	for id := range l.Records.Entries {
		if r := &l.Records.Entries[id]; l.record(r.Title).Item == 0 {
			r.Title = 0
		}
	}
}
