package node

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// syncTime is the time between waits for the disk. It is about when the kernel writes files out anyway.
const syncTime = 30 * time.Second

// maintainFolder checks the folder, closes recovered, and then keeps it in order. Each of these may take
// minutes in a large one, so none holds up a heartbeat.
func (n *node) maintainFolder(ctx context.Context, recovered chan<- struct{}) error {
	if n.store.Migrating() {
		n.Log.Info().Msg("migrating the folder from version 1: its copies are served meanwhile, and commands wait")
	}
	lost, err := n.store.Recover(ctx)
	close(recovered)
	if ctx.Err() != nil {
		return nil
	}
	if n.store.Migrating() {
		return fmt.Errorf("folder %s: migrating it from version 1: %w", n.Dir, err)
	}
	usage := n.store.Usage()
	n.Log.Info().Str("site", n.Site).Int("items", usage.Items).Int64("bytes", usage.Bytes).Int64("capacity", usage.Capacity).Msg("opened the folder")
	n.noteAudit(lost, err)

	audits, syncs := time.NewTicker(n.Inventory), time.NewTicker(syncTime)
	defer audits.Stop()
	defer syncs.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-audits.C:
			lost, err := n.store.Audit(ctx)
			if ctx.Err() == nil {
				n.noteAudit(lost, err)
				notify(n.wantInventory)
			}
		case <-syncs.C:
			if err := errors.Join(n.store.Sync(), n.store.Compact()); err != nil {
				n.Log.Error().Err(err).Msg("cannot keep the folder's index in order")
			}
		}
	}
}

func (n *node) noteAudit(lost int, err error) {
	if err != nil {
		n.Log.Error().Err(err).Msg("cannot check all of the folder")
	}
	if lost > 0 {
		n.Log.Warn().Int("items", lost).Msg("forgot the items whose files were gone or damaged")
		notify(n.wantInventory)
	}
}
