package policy_test

import (
	"math"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

var nacCosts = []string{"transfer", "weights", "hops"}

// meshScript has many ways round each link, and an operator who closes sites and resizes them.
func meshScript(seed uint64) *script {
	mesh := network(300_000, "origin-v1", "v1-v2", "v2-v3", "v3-v4", "v4-origin", "v1-v4", "v2-v4")
	return newScript(mesh, sessions(seed, 400), 5*time.Minute).withOperator(seed)
}

func TestNoFetchOfNACTakesADetour(t *testing.T) {
	for _, cost := range nacCosts {
		for _, s := range []*script{meshScript(1), newScript(ring(300_000), sessions(2, 400), 0)} {
			shortest, fetches := route.NewMap(s.topo, route.Hops), 0
			for _, o := range newRig("nac:csf=1:cost="+cost, s).play(nil) {
				if o.Path == nil {
					continue
				}
				fetches++
				if len(o.Path.Links) != shortest.Cost(o.Path.Source(), o.Site).Hops {
					t.Fatalf("cost=%s: %v", cost, o)
				}
			}
			if fetches < 100 {
				t.Errorf("cost=%s: only %d fetches", cost, fetches)
			}
		}
	}
}

// worths is what each of a site's unlocked copies is worth now, by item.
func worths(cache *place.Cache) map[model.ItemID]float64 {
	all := map[model.ItemID]float64{}
	for slot := range cache.Slots() {
		if !cache.Locked(slot) {
			all[cache.Copy(slot).Item], _ = cache.Worth(slot)
		}
	}
	return all
}

// checkVictims plays a script. Before each request it works out every copy's worth afresh, and the first victim
// must be the lowest. It returns the number of victims checked.
func checkVictims(t *testing.T, text string, s *script) (checked int) {
	t.Helper()
	r := newRig(text, s)
	for _, e := range s.events {
		if e.Kind != model.Start || e.Site == topology.Origin {
			r.step(e)
			continue
		}
		r.step(model.Event{Offset: e.Offset, Time: e.Time}) // so that the request brings no other item's row
		before := worths(r.placer.Cache(e.Site))
		first := r.step(e)[0]
		if first.Op != model.Evict {
			continue
		}
		lowest := math.Inf(1)
		for _, worth := range before {
			lowest = min(lowest, worth)
		}
		if before[first.Item] != lowest {
			t.Fatalf("%s at %d: the victim is worth %v, and another copy %v", text, e.Time, before[first.Item], lowest)
		}
		checked++
	}
	return checked
}

func TestNACAlwaysEvictsItsLowestPenalty(t *testing.T) {
	for _, cost := range nacCosts {
		checked := 0
		for seed := range uint64(3) {
			checked += checkVictims(t, "nac:csf=1:cost="+cost, meshScript(seed))
		}
		if checked < 50 {
			t.Errorf("cost=%s: only %d victims", cost, checked)
		}
	}
}
