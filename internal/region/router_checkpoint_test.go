package region

import (
	"slices"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestARoutersCheckpointHasAllItsRowsWhateverTheirNumber(t *testing.T) {
	topo := coretest.NewRegion(t, coretest.Spec(1, "origin-a")).Topo
	for _, count := range []int{0, 1, routerBatchRows, 2*routerBatchRows + 1} {
		var saved, loaded []schemas.Decision
		for n := range count {
			saved = append(saved, schemas.Decision{Op: schemas.OpAdopt, Site: "a", Item: "film", Size: int64(n)})
		}
		into := &RouterCheckpoint{Topology: topo, Take: func(rows []schemas.Decision) bool {
			loaded = append(loaded, rows...)
			return true
		}}
		coretest.Restore(t, &RouterCheckpoint{Topology: topo, Through: 7, Rows: slices.Values(saved)}, into)
		coretest.Equal(t, into.Through, 7)
		coretest.List(t, loaded, saved...)
	}
}
