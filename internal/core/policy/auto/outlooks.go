package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
)

// spareOutlooks is how many may gather, beyond twice those in use, before the rest are dropped.
const spareOutlooks = 1024

type outlookID uint32

// outlook is the region's demand for a title or a whole item.
type outlook struct {
	Item model.ItemID
	// Shares is by site. A site that has joined since has none.
	Shares []float32
	// Since is when the forecast begins.
	Since    float64
	Curve    learn.Curve
	Forecast learn.Forecast
}

// outlooks are kept for what the sites hold or may prefetch, and only while they act as one cache.
type outlooks struct {
	all    model.Pool[outlookID, outlook]
	byItem model.ByItem[outlookID]
	// kept is how many the last tidying left.
	kept int
}

// find returns nil if there is none. The pointer is valid until the next open.
func (o *outlooks) find(item model.ItemID) *outlook {
	if id := o.byItem.Get(item); id != 0 {
		return &o.all.Entries[id]
	}
	return nil
}

// open is find, but makes one that is lacking.
func (o *outlooks) open(item model.ItemID) *outlook {
	if o.byItem.Get(item) == 0 {
		o.byItem.Set(item, o.all.Add(outlook{Item: item}))
	}
	return o.find(item)
}

// set takes in the terms of a regionRow. The curve is the caller's to set.
func (o *outlook) set(terms []float32, now float64) {
	o.Forecast = learn.Forecast(terms)
	o.Shares = append(o.Shares[:0], terms[learn.Terms:]...)
	o.Since = now - o.Forecast.Age()
}

func (o *outlook) known() bool { return o != nil && len(o.Shares) > 0 }

func (o *outlook) aged(now float64) learn.Forecast {
	if now <= o.Since {
		return o.Forecast
	}
	return o.Forecast.Aged(float32(now - o.Since))
}

func (o *outlooks) crowded() bool { return o.all.Len() > 2*o.kept+spareOutlooks }

func (o *outlooks) keep(wanted func(model.ItemID) bool) {
	for id, found := range o.all.All() {
		if !wanted(found.Item) {
			o.byItem.Set(found.Item, 0)
			o.all.Remove(id)
		}
	}
	o.kept = o.all.Len()
}

func (o *outlooks) mark(keep func(model.ItemID)) {
	for i := range o.all.Entries {
		keep(o.all.Entries[i].Item)
	}
}

func (o *outlooks) persist(c *persist.Codec) {
	o.all.Persist(c)
	persist.Value(c, &o.kept)
	if c.Loading() {
		for id, found := range o.all.All() {
			o.byItem.Set(found.Item, id)
		}
	}
}
