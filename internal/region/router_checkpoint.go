package region

import (
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// RouterCheckpointKind names the checkpoints of routers.
const RouterCheckpointKind = "router"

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
	// Rows bring an empty view up to Through.
	Rows []schemas.Decision
}

// Persist saves or restores the directory.
func (r *RouterCheckpoint) Persist(c *persist.Codec) {
	topology.Persist(c, &r.Topology)
	persist.Value(c, &r.History)
	persist.Value(c, &r.Through)
	persist.Value(c, &r.Shadow)
	persist.Value(c, &r.Decisions)
	persist.Value(c, &r.Rows)
}
