package place_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// byAge evicts the copy that was used longest ago, and stores every miss of up to largestStored bytes.
type byAge struct{ *place.Ranking }

const largestStored = 50

func (b byAge) Stored(slot place.Slot, _ *model.Event) { b.Set(slot, 0) }
func (b byAge) Hit(slot place.Slot, _ *model.Event)    { b.Set(slot, 0) }
func (b byAge) Wants(e *model.Event) bool              { return e.Size <= largestStored }

// firstBelow admits a miss only to the first cache below its source.
type firstBelow struct {
	place.Defaults
	moves bool
}

func (firstBelow) Admits(_ *model.Event, _ topology.SiteID, depth int) bool { return depth == 0 }
func (f firstBelow) Moves() bool                                            { return f.moves }
func (firstBelow) Persist(*persist.Codec)                                   {}

// scene restarts its placer from saved state after every event, so each test is one of Persist too.
type scene struct {
	*coretest.Region
	placer *place.Placer
	build  func() *place.Placer
}

func newScene(t *testing.T, spec topology.Spec, admission place.Admission) *scene {
	t.Helper()
	s := &scene{Region: coretest.NewRegion(t, spec)}
	first := s.Topo
	s.build = func() *place.Placer {
		placer := place.New(first, func(*place.Placer) place.Rules {
			return place.Rules{Admission: admission, Evictor: func(c *place.Cache) place.Evictor { return byAge{place.NewRanking(c)} }}
		})
		placer.SetNames(s.Catalog.Names)
		return placer
	}
	s.placer = s.build()
	return s
}

// newChain has the sites a and b, in that order from the origin.
func newChain(t *testing.T, capacity int64) *scene {
	t.Helper()
	return newScene(t, coretest.Spec(capacity, "origin-a-b"), nil)
}

func (s *scene) apply(e *model.Event) []model.Decision {
	s.T.Helper()
	decisions, restarted := s.placer.Apply(e, nil), s.build()
	coretest.Restore(s.T, s.placer, restarted)
	s.placer = restarted
	return decisions
}

// expect checks the decisions that follow from an event, and returns the event.
func (s *scene) expect(e *model.Event, want ...string) *model.Event {
	s.T.Helper()
	coretest.List(s.T, s.Spell(s.apply(e)), want...)
	return e
}

func (s *scene) order(kind model.Kind, site, item string, on bool) *model.Event {
	return s.Event(kind, site, item, 0, &model.Detail{On: on})
}

// report is from the node of a, which has applied so many commands.
func (s *scene) report(kind model.Kind, item string, size int64, applied uint64) *model.Event {
	return s.Event(kind, "a", item, size, &model.Detail{Applied: applied})
}
