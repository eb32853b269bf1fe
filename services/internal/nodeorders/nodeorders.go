// Package nodeorders keeps the list of orders that nodes enforce themselves, alike in the placer and in a node.
package nodeorders

import (
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
)

// Remembered is how many orders a node may miss and still catch up on. Blocks in force come on top.
const Remembered = 1000

// Renew moves the entry for an item's scope to the end of a list, or adds an empty one there. Of the other
// entries it keeps every block, and the newest up to a limit.
func Renew(orders []schemas.Order, item string, limit int) []schemas.Order {
	renewed, scope := schemas.Order{Item: item}, itemname.Scope(item)
	var kept []schemas.Order
	for _, order := range slices.Backward(orders) {
		switch {
		case itemname.Scope(order.Item) == scope:
			renewed = order
		case order.Block:
			kept = append(kept, order)
		case limit > 0:
			kept = append(kept, order)
			limit--
		}
	}
	slices.Reverse(kept)
	return append(kept, renewed)
}

// Merge takes the placer's orders into a node's list, which it leaves as it is. It also returns the items
// whose purges are new.
func Merge(known, received []schemas.Order) (merged []schemas.Order, purges []string) {
	byScope := make(map[string]schemas.Order, len(known))
	for _, order := range known {
		byScope[itemname.Scope(order.Item)] = order
	}
	for _, order := range received {
		was := byScope[itemname.Scope(order.Item)]
		purged := order.Purge != "" && order.Purge != was.Purge
		blocked := order.Block || (was.Block && !order.Lift)
		if !purged && blocked == was.Block {
			continue
		}
		// A node must remember more than the placer, or it would carry out an old purge again.
		known = Renew(known, order.Item, 2*Remembered)
		entry := &known[len(known)-1]
		entry.Block = blocked
		if purged {
			entry.Purge = order.Purge
			purges = append(purges, order.Item)
		}
	}
	return known, purges
}
