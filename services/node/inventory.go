package node

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"example.com/foresite/schemas"
)

// partsInFlight bounds the memory that an inventory takes, to a few megabytes of usual names.
const partsInFlight = 32

// reportInventories sends one at the start, and another whenever one is wanted. They come at least a
// heartbeat apart, and each only once Kafka has the one before.
func (n *node) reportInventories(ctx context.Context) {
	select {
	case <-n.store.Complete():
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		if err := n.reportInventory(ctx); err != nil {
			n.Log.Error().Err(err).Msg("cannot list the folder")
		}
		pause(ctx, n.Heartbeat)
		select {
		case <-n.wantInventory:
		case <-ctx.Done():
		}
	}
}

// reportInventory lets commands go on meanwhile. Every part speaks as of the first, so the placer keeps to
// what it has commanded since.
func (n *node) reportInventory(ctx context.Context) (err error) {
	applied := n.snapshot().Cursor.Applied
	var seq int64
	for part, partErr := range inventoryParts(n.store.Holdings(), applied) {
		if err = partErr; err != nil || ctx.Err() != nil {
			return err // without its last part, a list drops nothing
		}
		n.mu.Lock() // an item that is reported lost must not be listed after that
		part.Items = slices.DeleteFunc(part.Items, func(held schemas.Holding) bool { return !n.store.Has(held.Item) })
		seq = n.outbox.put(part)
		n.mu.Unlock()
		if part.Part%partsInFlight == partsInFlight-1 || !part.More {
			n.outbox.await(ctx, seq)
		}
	}
	return nil
}

func inventoryParts(holdings iter.Seq2[schemas.Holding, error], applied uint64) iter.Seq2[schemas.Event, error] {
	const worstEscape, entryBytes, headBytes = 6, 50, 10_000
	return func(yield func(schemas.Event, error) bool) {
		part, bytes := schemas.Event{Kind: schemas.KindInventory, Applied: applied}, headBytes
		flush := func(more bool) bool {
			slices.SortFunc(part.Items, func(a, b schemas.Holding) int { return cmp.Compare(a.Item, b.Item) })
			part.Items, part.More = slices.Compact(part.Items), more
			goOn := yield(part, nil)
			part.Items, bytes = nil, headBytes
			part.Part++
			return goOn
		}
		for held, err := range holdings {
			if err != nil {
				yield(part, err)
				return
			}
			needs := worstEscape*len(held.Item) + entryBytes
			if (len(part.Items) == schemas.MaxInventoryItems || bytes+needs > schemas.MaxEventBytes) && !flush(true) {
				return
			}
			part.Items = append(part.Items, held)
			bytes += needs
		}
		flush(false)
	}
}
