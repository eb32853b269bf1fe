package policy_test

import (
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

func TestPBCMovesFromPredictedToSeenOverAnEpoch(t *testing.T) {
	c := newWorkedCase(t, "pbc", coretest.Spec(20, "origin-a"))
	c.Now = coretest.At(0, 11, 59)
	c.request("a", "x", 10, 8)

	c.expect(c.Tick(coretest.At(1, 6, 0)))
	coretest.Near(t, c.sent("x a"), 8)
	c.Now = coretest.At(1, 7, 30)
	c.request("a", "x", 10, 1)
	coretest.Near(t, c.sent("x a"), 0.25*1+0.75*8)
	c.Now = coretest.At(1, 10, 30)
	c.request("a", "x", 10, 1)
	coretest.Near(t, c.sent("x a"), 0.75*2+0.25*8)
	c.expect(c.Tick(coretest.At(1, 12, 0)))
	coretest.Near(t, c.sent("x a"), 0)
	c.expect(c.Tick(coretest.At(2, 6, 0)))
	coretest.Near(t, c.sent("x a"), (0.3*2+0.08*8)/0.38)
}

func TestPBCEpochsAreLocalAndOfTheLengthSet(t *testing.T) {
	region := coretest.Spec(20, "origin-a")
	region.Timezone = "Asia/Kolkata"
	for text, beta := range map[string]float64{"pbc": 1.0 / 6, "pbc:epoch=12h": 7.0 / 12} {
		c := newWorkedCase(t, text, region)
		c.Now = coretest.At(0, 1, 30) // 07:00 there
		c.request("a", "x", 10, 1)
		coretest.Near(t, c.sent("x a"), beta)
	}
}

// One copy has 8 requests predicted and none seen, the other none predicted and 4 seen.
func TestPBCVictimsChangePlacesAsBetaGrows(t *testing.T) {
	for _, want := range []struct {
		minute int64
		nth    int
		victim string
	}{
		{3 * 60, 5, "seen"},         // beta is 1/2: 5/2 > 2, the lower of 4 and 2
		{4*60 + 30, 3, "predicted"}, // beta is 3/4: 9/4 > 2, the lower of 2 and 3
	} {
		c := newWorkedCase(t, "pbc:csf=1", coretest.Spec(20, "origin-a"))
		c.request("a", "predicted", 10, 8)
		c.Now = coretest.At(1, 0, 1)
		c.request("a", "seen", 10, 4)
		c.Now = coretest.At(1, 0, want.minute)
		c.expectStored("new", 10, want.nth, "evict "+want.victim+" a", "fill new origin>a")
	}
}

func TestPBCFetchesFromTheHolderWithTheFewestHops(t *testing.T) {
	c := newWorkedCase(t, "pbc", coretest.Spec(20, "origin-a-b-c-d-origin"))
	c.expect(c.Request("c", "x", 10), "fill x origin>d>c")
	c.expect(c.Request("a", "x", 10), "fill x origin>a")
	c.expect(c.Request("d", "y", 10), "fill y origin>d")
	c.expect(c.Request("c", "y", 10), "fill y d>c")
	c.expect(c.Request("b", "y", 10), "fill y c>b")
}
