package region

import (
	"iter"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// RouterCheckpointKind names the checkpoints of routers.
const RouterCheckpointKind = "router"

// routerBatchRows keeps a directory of millions of copies from being in memory as rows.
const routerBatchRows = 4096

// RouterCheckpoint is the checkpoint that routers start from. The placer writes it, so a router can start
// however long it was away, and any number of them can share it.
type RouterCheckpoint struct {
	// Topology must not be nil, even to restore.
	Topology *topology.Topology
	History  string
	Through  int64
	Shadow   bool
	// Decisions is a place at or before the decisions that follow Through.
	Decisions jetstream.Place
	// Rows is needed to save. They bring an empty view up to Through.
	Rows iter.Seq[schemas.Decision]
	// Take is needed to restore. It gets the rows in batches, at least one, once the other fields are set.
	// It ends the restoring by returning false.
	Take func([]schemas.Decision) (goOn bool)
}

// Persist saves or restores the directory.
func (r *RouterCheckpoint) Persist(c *persist.Codec) {
	c.Part("directory")
	topology.Persist(c, &r.Topology)
	persist.Value(c, &r.History)
	persist.Value(c, &r.Through)
	persist.Value(c, &r.Shadow)
	persist.Value(c, &r.Decisions)
	if r.Rows != nil {
		r.saveRows(c)
		return
	}
	for c.Loading() {
		var batch []schemas.Decision
		persist.Value(c, &batch)
		if !c.Loading() || !r.Take(batch) || len(batch) < routerBatchRows || c.Version < 2 { // layout 1 had one batch
			return
		}
	}
}

// saveRows ends with a batch that is not full.
func (r *RouterCheckpoint) saveRows(c *persist.Codec) {
	var batch []schemas.Decision
	for row := range r.Rows {
		batch = append(batch, row)
		if len(batch) == routerBatchRows {
			persist.Value(c, &batch)
			batch = batch[:0]
		}
	}
	persist.Value(c, &batch)
}
