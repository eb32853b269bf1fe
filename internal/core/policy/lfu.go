package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

func buildLFU(*settings) evictorFor {
	return func(r space) place.Evictor { return lfu{place.NewRanking(r.Cache)} }
}

// lfu counts a copy's requests since it was stored. Ties go by recency.
type lfu struct{ *place.Ranking }

func (l lfu) Hit(slot place.Slot, _ *model.Event)    { l.Set(slot, l.Worth(slot)+1) }
func (l lfu) Stored(slot place.Slot, _ *model.Event) { l.Set(slot, 1) }
