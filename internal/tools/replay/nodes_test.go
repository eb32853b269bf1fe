package replay

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// The commands test that a replay equals a backtest. This shows that it would notice if the nodes
// were told something else than was decided.
func TestANodeThatIsToldOtherwiseFailsTheReplay(t *testing.T) {
	region := coretest.NewRegion(t, coretest.Spec(10, "origin-a-b"))
	path, err := region.Topo.ParsePath("origin>a")
	coretest.Must(t, err)
	decision := model.Decision{Op: model.Fill, Site: region.Site("a"), Size: 3, Sequence: 1, Path: path}
	row := schemas.Decision{Op: schemas.OpFill, Site: "a", Item: "x", Path: path.Text}
	act := func(commandedItem, selectedPath string) error {
		n := newNodes(nil, region.Topo)
		n.commands.arrivals <- delivery[schemas.Command]{region.Site("b"), []schemas.Command{{Sequence: 1, Item: "elsewhere"}}}
		n.commands.arrivals <- delivery[schemas.Command]{decision.Site, []schemas.Command{
			{Sequence: 1, Op: schemas.OpFill, Item: commandedItem, Size: 3, Path: path.Text},
		}}
		n.selections.arrivals <- delivery[selection]{decision.Site, []selection{{"x", selectedPath}}}
		return n.act(t.Context(), &decision, &row)
	}
	coretest.Must(t, act("x", "origin>a"))
	coretest.Fails(t, act("y", "origin>a"), "site a was commanded")
	coretest.Fails(t, act("x", "b>a"), "not along origin>a")
}
