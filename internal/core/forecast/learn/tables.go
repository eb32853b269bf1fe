package learn

import (
	"iter"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// recordID and pairID follow from the log alone, unlike an ItemID.
type (
	recordID uint32
	pairID   uint32
)

// record is what the region as a whole knows of an item.
type record struct {
	Tally tally
	Item  model.ItemID
	First pairID // of a ring of its pairs
	// Region is the pair of all sites together, if there is one. It is not in the ring.
	Region pairID
	// PartOf is the title of a whole item that has one.
	PartOf model.ItemID
	// Requests stops counting at two.
	Requests uint8
	// Segmented is set for a title whose viewings are counted.
	Segmented bool
	Size      int64
	Born      float64
	Viewing   viewing
	// News counts the requests since the sites last all got a forecast.
	News     float32
	Category uint8
	Sites    uint16
}

// pair is what is known of an item at a site, or in the WholeRegion.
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

	byItem model.ByItem[recordID]
	// index goes by record, since most items of a catalog are segments and have none.
	index model.SiteIndex[recordID, pairID]
	// singles counts the records with one request.
	singles int
}

// reindex works out what is not persisted.
func (l *itemTables) reindex() {
	l.byItem, l.index, l.singles = model.ByItem[recordID]{}, model.SiteIndex[recordID, pairID]{}, 0
	for id, r := range l.Records.All() {
		l.byItem.Set(r.Item, id)
		if r.Requests == 1 {
			l.singles++
		}
	}
	for id, p := range l.Pairs.All() {
		if p.Site != WholeRegion {
			l.index.Set(p.Record, p.Site, id)
		}
	}
}

func (l *itemTables) pairsOf(r *record) iter.Seq[*pair] {
	return func(yield func(*pair) bool) {
		for at, sites := r.First, r.Sites; sites > 0 && yield(l.pair(at)); sites-- {
			at = l.pair(at).Next
		}
	}
}

func (l *itemTables) find(item model.ItemID) recordID { return l.byItem.Get(item) }

func (l *itemTables) findPair(item model.ItemID, site topology.SiteID) pairID {
	return l.index.Get(l.find(item), site)
}

func (l *itemTables) record(id recordID) *record { return &l.Records.Entries[id] }
func (l *itemTables) pair(id pairID) *pair       { return &l.Pairs.Entries[id] }

func (l *itemTables) recordOf(item model.ItemID, now float64) recordID {
	id := l.find(item)
	if id == 0 {
		id = l.Records.Add(record{Item: item, Born: now, Tally: tally{At: now}})
		l.byItem.Set(item, id)
	}
	return id
}

func (l *itemTables) pairOf(item model.ItemID, site topology.SiteID, now float64) pairID {
	id := l.recordOf(item, now)
	if found := l.index.Get(id, site); found != 0 {
		return found
	}
	added, r := l.Pairs.Add(pair{Record: id, Site: site, Tally: tally{At: now}}), l.record(id)
	r.Sites++
	if r.First == 0 {
		r.First = added
	}
	first := l.pair(r.First)
	l.pair(added).Next = first.Next
	first.Next = added
	l.index.Set(id, site, added)
	return added
}

// count records a request.
func (l *itemTables) count(item model.ItemID, site topology.SiteID, now float64) pairID {
	at := l.pairOf(item, site, now)
	p := l.pair(at)
	r := l.record(p.Record)
	if r.Requests < 2 {
		r.Requests++
		l.singles += model.SinglesChange(int(r.Requests))
	}
	p.count(now)
	if r.Region != 0 {
		l.pair(r.Region).count(now)
	}
	r.Tally.add(now)
	return at
}

func (p *pair) count(now float64) {
	p.Gap = float32(now - p.Tally.At)
	p.Total++
	p.Tally.add(now)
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
			l.index.Set(recordID(id), l.pair(at).Site, 0)
			l.Pairs.Remove(at)
			at = next
		}
		if r.Region != 0 {
			l.Pairs.Remove(r.Region)
		}
		if r.Requests == 1 {
			l.singles--
		}
		l.byItem.Set(r.Item, 0)
		l.Records.Remove(recordID(id))
	}
}
