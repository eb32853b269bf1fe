package policy_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

// newPlacedDay has room for two items at each site. Summed over sites, y has 6 requests, z 4 and x 3.
func newPlacedDay(t *testing.T) *workedCase {
	t.Helper()
	c := newWorkedCase(t, "spa", coretest.Spec(20, "origin-a-b"))
	c.Now = coretest.At(0, 20, 0)
	c.request("b", "y", 10, 4)
	c.request("b", "z", 10, 3)
	c.request("a", "x", 10, 3)
	c.request("a", "y", 10, 2)
	c.expect(c.Request("a", "z", 10), "stream z origin>a") // though a is empty
	c.expect(c.Tick(coretest.At(1, 5, 59)))
	c.expect(c.Tick(coretest.At(1, 6, 0)),
		"prefetch y origin>a #1", "prefetch y origin>a>b #1", "prefetch z origin>a>b #2", "prefetch x origin>a #3")
	c.Now = coretest.At(1, 20, 0)
	return c
}

func TestSPASendsOnlyWhatTheNextDayChanges(t *testing.T) {
	c := newPlacedDay(t)
	c.expect(c.Request("a", "z", 10), "stream z b>a")
	c.request("a", "z", 10, 9)
	c.expect(c.Tick(coretest.At(2, 6, 0)), "evict y a", "prefetch z origin>a #4")
	coretest.Near(t, c.sent("z a"), (0.3*10+0.08*1)/0.38)
	coretest.Near(t, c.sent("x a"), 0.08*3/0.38)
}

func TestSPADropsNoMemberInPlaceOfAWatchedCopy(t *testing.T) {
	c := newPlacedDay(t)
	c.request("a", "x", 10, 5)
	c.request("a", "z", 10, 10)
	c.expect(c.Watch("a", "y", 10), "hit y a")
	c.expect(c.Tick(coretest.At(2, 6, 0)))
}

func TestSPAFillsByPenaltyPerByteAndSendsByPenalty(t *testing.T) {
	region := coretest.Spec(20, "origin-a")
	region.Timezone = "America/New_York"
	c := newWorkedCase(t, "spa:at=04:30", region)
	c.Now = coretest.At(0, 20, 0)
	c.request("a", "short", 2, 9)
	c.request("a", "long", 19, 8) // the largest penalty, but it no longer fits
	c.request("a", "medium", 18, 2)
	c.expect(c.Tick(coretest.At(1, 9, 29)))
	c.expect(c.Tick(coretest.At(1, 9, 30)), "prefetch medium origin>a #1", "prefetch short origin>a #2")
}

func TestSPAPlacesAnAnnouncedTitleButNoWithdrawnOne(t *testing.T) {
	c := newWorkedCase(t, "spa", coretest.Spec(20, "origin-a"))
	c.Now = coretest.At(0, 20, 0)
	c.request("a", "banned#0", 10, 9)
	c.expect(c.Event(model.Withdraw, "origin", "banned", 0, &model.Detail{On: true}))
	c.expect(c.Event(model.Announce, "origin", "premiere", 10, &model.Detail{Minute: coretest.At(1, 18, 0) / 60, Requests: 100}))
	c.expect(c.Tick(coretest.At(1, 6, 0)), "prefetch premiere origin>a #1")
	coretest.Near(t, c.sent("premiere a"), 50) // the half of its day that comes before the next placement
}
