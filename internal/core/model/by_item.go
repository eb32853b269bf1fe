package model

// denseItems is how many items a ByItem keeps in a plain table: all of a catalog of whole titles.
const denseItems = 1 << 18

// ByItem maps items to numbers that are not zero. In a catalog of segments only a few items have one, and their
// numbers run into the millions, where a plain table would be nearly all waste. The zero value is empty.
type ByItem[T ~uint32] struct {
	dense  []T
	sparse map[ItemID]T
}

// Get returns an item's number, or zero.
func (b *ByItem[T]) Get(item ItemID) T {
	if int(item) < len(b.dense) {
		return b.dense[item]
	}
	return b.sparse[item]
}

// Set records a number. Zero removes the entry.
func (b *ByItem[T]) Set(item ItemID, value T) {
	switch {
	case item < denseItems:
		*At(&b.dense, item) = value
	case value == 0:
		delete(b.sparse, item)
	case b.sparse == nil:
		b.sparse = map[ItemID]T{item: value}
	default:
		b.sparse[item] = value
	}
}
