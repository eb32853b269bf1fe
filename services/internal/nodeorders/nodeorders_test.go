package nodeorders

import (
	"testing"

	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

type order = schemas.Order

func TestTheOldestOrdersGoButNoBlock(t *testing.T) {
	list := []order{{Item: "/a", Block: true}, {Item: "/b"}, {Item: "/c/", Purge: "1"}, {Item: "/d"}}
	coretest.List(t, Renew(list, "/c", 1), order{Item: "/a", Block: true}, order{Item: "/d"}, order{Item: "/c/", Purge: "1"})
}

func TestANodePurgesOnceAndKeepsABlockUntilItIsLifted(t *testing.T) {
	var known []order
	for _, step := range []struct {
		why             string
		received        order
		purges, blocked bool
	}{
		{"a block", order{Item: "/film", Purge: "1", Block: true}, true, true},
		{"the same again", order{Item: "/film", Purge: "1", Block: true}, false, true},
		{"a purge from a placer that lost its state", order{Item: "/film", Purge: "2"}, true, true},
		{"its undoing", order{Item: "/film/", Lift: true}, false, false},
		{"the last purge again", order{Item: "/film", Purge: "2", Lift: true}, false, false},
	} {
		var purges []string
		known, purges = Merge(known, []order{step.received})
		if len(known) != 1 || known[0].Block != step.blocked || (len(purges) == 1) != step.purges {
			t.Errorf("%s: the list is %v, with the purges %v", step.why, known, purges)
		}
	}
}
