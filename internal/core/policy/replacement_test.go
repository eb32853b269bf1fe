package policy_test

import (
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// workedCase runs both halves of a policy from Midnight, and restarts them from saved state after every event.
type workedCase struct {
	*coretest.Region
	spec       policy.Spec
	forecaster *forecast.Forecaster
	placer     *place.Placer
	penalties  model.Penalties // of the last event
}

func newWorkedCase(t *testing.T, text string, region topology.Spec) *workedCase {
	t.Helper()
	spec, err := backtest.ParsePolicy(text)
	coretest.Must(t, err)
	c := &workedCase{Region: coretest.NewRegion(t, region), spec: spec}
	c.forecaster, c.placer = spec.NewForecaster(c.Topo, forecast.Options{}), spec.NewPlacer(c.Topo)
	c.expect(c.Tick(coretest.Midnight))
	return c
}

func (c *workedCase) step(e *model.Event) []string {
	c.T.Helper()
	c.penalties.Reset()
	c.forecaster.Observe(e, &c.penalties)
	for i := range c.penalties.Rows {
		c.placer.Price(&c.penalties.Rows[i])
	}
	decisions := c.placer.Apply(e, nil)
	forecaster, placer := c.spec.NewForecaster(c.Topo, forecast.Options{}), c.spec.NewPlacer(c.Topo)
	coretest.Restore(c.T, c.forecaster, forecaster)
	coretest.Restore(c.T, c.placer, placer)
	c.forecaster, c.placer = forecaster, placer
	return c.Spell(decisions)
}

func (c *workedCase) expect(e *model.Event, want ...string) {
	c.T.Helper()
	coretest.List(c.T, c.step(e), want...)
}

func (c *workedCase) request(site, item string, size int64, times int) {
	c.T.Helper()
	for range times {
		c.step(c.Request(site, item, size))
	}
}

// expectStored checks that an item is streamed to a until its nth request, which has the given decisions.
func (c *workedCase) expectStored(item string, size int64, nth int, want ...string) {
	c.T.Helper()
	for range nth - 1 {
		c.expect(c.Request("a", item, size), "stream "+item+" origin>a")
	}
	c.expect(c.Request("a", item, size), want...)
}

// sent is the value in the last event's row for "item site", or for a link such as "origin>a".
func (c *workedCase) sent(subject string) float32 {
	c.T.Helper()
	for _, row := range slices.Backward(c.penalties.Rows) {
		if item, site, isPair := strings.Cut(subject, " "); isPair && row.Item == c.Catalog.Find(item) && row.Site == c.Site(site) ||
			!isPair && row.Item == 0 && row.Link == c.Link(subject) {
			return row.Value
		}
	}
	c.T.Fatalf("no row for %s among %+v", subject, c.penalties.Rows)
	return 0
}

// newFirstEpoch has no history, so pbc's penalties are in proportion to size × requests seen.
func newFirstEpoch(t *testing.T, text string, capacity int64) *workedCase {
	t.Helper()
	c := newWorkedCase(t, text, coretest.Spec(capacity, "origin-a"))
	c.expect(c.Tick(coretest.At(0, 3, 0)))
	return c
}

func TestANewcomerNeedsOverTenTimesItsVictimsPenalty(t *testing.T) {
	c := newFirstEpoch(t, "pbc", 20)
	c.request("a", "x", 10, 1)
	c.request("a", "y", 10, 2)
	c.expectStored("new", 10, 11, "evict x a", "fill new origin>a")
}

func TestFreeSpaceCountsTowardsTheRoom(t *testing.T) {
	c := newFirstEpoch(t, "pbc:csf=3", 25)
	c.expectStored("x", 10, 1, "fill x origin>a")
	c.request("a", "y", 10, 2)
	c.expectStored("new", 15, 3, "evict x a", "fill new origin>a") // 3 × 15 > 3 × 10
}

func TestThePenaltiesOfASetOfVictimsAddUp(t *testing.T) {
	c := newFirstEpoch(t, "pbc:csf=2", 30)
	c.request("a", "w", 10, 3)
	c.request("a", "y", 10, 2)
	c.request("a", "x", 10, 1)
	c.expectStored("new", 20, 4, "evict x a", "evict y a", "fill new origin>a") // 4 × 20 > 2 × (10 + 20)
}

func TestVictimsAreChosenByPenaltyPerByte(t *testing.T) {
	c := newFirstEpoch(t, "pbc:csf=1", 30)
	c.request("a", "small", 5, 2)
	c.request("a", "big", 25, 1)
	c.expectStored("new", 5, 6, "evict big a", "fill new origin>a") // 6 × 5 > 25, though small's is only 10
}

func TestAWatchedCopyIsNoVictim(t *testing.T) {
	c := newFirstEpoch(t, "pbc:csf=1", 20)
	viewer := c.Watch("a", "x", 10)
	c.expect(viewer, "fill x origin>a")
	c.request("a", "y", 10, 2)
	c.expectStored("new", 10, 3, "evict y a", "fill new origin>a")
	c.expectStored("whole", 20, 5, "stream whole origin>a")
	c.expect(c.End(viewer, 10))
	c.expectStored("whole", 20, 1, "evict x a", "evict new a", "fill whole origin>a")
}
