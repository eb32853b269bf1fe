package lookup

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
)

// sizes keeps the view from naming a copy that its item has outgrown. The placer has each request's size. A
// lookup comes before that is known, so the size in the item's latest transfer stands in.
type sizes struct {
	copies model.Pool[int32, int64] // by Holding.Slot
	items  []int64
}

// Supplies implements route.Copies.
func (s *sizes) Supplies(_ model.ItemID, holding route.Holding, size int64) bool {
	return s.copies.Entries[holding.Slot] >= size
}

func (s *sizes) of(item model.ItemID) *int64 { return model.At(&s.items, item) }
