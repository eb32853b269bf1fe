package placer

import (
	"fmt"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/schemas"
	"example.com/foresite/services/internal/nodeorders"
)

// noteOrder keeps the list of orders that nodes enforce themselves. Evictions cannot do their work: a node
// has copies in memory that the placer does not know of, and a block is no eviction.
func (w *worker) noteOrder(e *model.Event) {
	switch {
	case e.Kind == model.InventoryBegin: // the node may have been away for longer than its commands are kept
		*model.At(&w.hasOrders, e.Site) = false
	case e.Kind == model.Withdraw && !e.On:
		order := w.renewOrder(e.Item)
		order.Block, order.Lift = false, true
	case e.Kind == model.Withdraw || e.Kind == model.Purge:
		order := w.renewOrder(e.Item)
		order.Purge = fmt.Sprintf("%016x", model.Key(fmt.Sprint(w.LogName(), " ", w.Through)))
		if e.Block {
			order.Block, order.Lift = true, false
		}
	}
}

// renewOrder returns the entry for an item's scope, which it moves to the end of the list.
func (w *worker) renewOrder(item model.ItemID) *schemas.Order {
	clear(w.hasOrders)
	w.state.Orders = nodeorders.Renew(w.state.Orders, w.Catalog.Name(item), nodeorders.Remembered)
	return &w.state.Orders[len(w.state.Orders)-1]
}
