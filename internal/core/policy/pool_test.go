package policy_test

import (
	"strings"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

func TestPoolSettingsAreRefusedWhereTheyMeanNothing(t *testing.T) {
	for text, want := range map[string]string{
		"auto:pool=hashed":           "only a conventional policy, such as lru or decay, can run as a pool, and auto is not one",
		"belady:local=0.2":           "belady is not one",
		"lru:local=0.2":              "local needs pool=hashed",
		"lru:pool=ring":              "pool must be one of none, hashed",
		"lru:pool=hashed:local=100%": "local must be a share below 1",
		"lru:pool=hashed:local=20":   "local must be a share below 1",
		"lru:pool=hashed:local=NaN":  "local must be a share below 1",
	} {
		if _, err := policy.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// A home sees all the requests for its items, so it must store and evict just as it would if they were its own viewers'.
func TestAHomeDecidesAsALoneSiteWithItsShareOfTheRequests(t *testing.T) {
	topo := ring(200_000)
	directory := must(policy.Parse("lru:pool=hashed")).NewPlacer(topo).Directory()
	rows, moved := sessions(3, 400), sessions(3, 400)
	for i := range moved {
		moved[i].Site = topo.Sites[directory.Home(model.Key(moved[i].Item))].Name
	}
	contents := func(outcomes []outcome) (changes []outcome) {
		for _, o := range outcomes {
			if o.Op == model.Prefetch {
				o.Op = model.Fill
			}
			if o.Op.Commands() {
				changes = append(changes, o)
			}
		}
		return changes
	}
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Conventional {
			continue
		}
		pooled := contents(newRig(definition.Name+":pool=hashed", newScript(topo, rows, 0)).play(nil))
		sameOutcomes(t, definition.Name, pooled, contents(newRig(definition.Name, newScript(topo, moved, 0)).play(nil)))
		if len(pooled) < 20 || pooled[0].Path.Source() != topology.Origin {
			t.Errorf("%s: the trace tests little", definition.Name)
		}
	}
}

func TestEveryConventionalPolicyRunsWithALocalShare(t *testing.T) {
	script := newScript(ring(500_000), sessions(5, 300), 0).withOperator(5)
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Conventional {
			continue
		}
		outcomes := newRig(definition.Name+":pool=hashed:local=0.4", script).play(nil)
		if err := checkLegal(script, outcomes); err != nil {
			t.Errorf("%s: %v", definition.Name, err)
		}
		sameOutcomes(t, definition.Name, newRig(definition.Name+":pool=hashed:local=40%", script).play(nil), outcomes)
	}
}
