package policy_test

import (
	"math"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestNACPredictsTheNextDeltaAndCorrectsIt(t *testing.T) {
	for text, initial := range map[string]float64{"nac": 6 + 1.0/24, "nac:floor=0": 6, "nac:floor=0:delta=61m": 10} {
		c := newWorkedCase(t, text, coretest.Spec(20, "origin-a"))
		for _, yesterday := range [][2]int64{{10, 1}, {3*60 - 1, 6}, {3 * 60, 4}} {
			c.Now = coretest.At(0, 0, yesterday[0])
			c.request("a", "x", 10, int(yesterday[1]))
		}
		c.Now = coretest.At(1, 2, 0)
		c.request("a", "x", 10, 5)
		coretest.Near(t, c.sent("x a"), initial*(5+1)/(1+1))
	}
}

// newHourlyDemand predicts so many requests in the next hour at each site of a chain. Feedback has not begun.
func newHourlyDemand(t *testing.T) *workedCase {
	t.Helper()
	c := newWorkedCase(t, "nac:cost=hops:csf=1:floor=0", coretest.Spec(20, "origin-a-b"))
	for i, item := range []string{"one", "two", "three", "four", "five"} {
		c.expect(c.Event(model.Announce, "origin", item, 10, &model.Detail{Minute: c.Now / 60, Requests: float64(i+1) * 2 * 24}))
	}
	c.expect(c.Tick(coretest.At(0, 0, 15)))
	c.expect(c.Request("b", "five", 10), "fill five origin>a>b")
	c.expect(c.Request("b", "three", 10), "fill three origin>a>b")
	return c
}

func TestNACWeighsAHeldCopyByItsBestOtherHolder(t *testing.T) {
	c := newHourlyDemand(t)
	c.expect(c.Request("a", "five", 10), "fill five b>a")
	c.expect(c.Request("b", "two", 10), "stream two origin>a>b")                 // 2 × 2 hops < 5 × 1 hop
	c.expect(c.Request("b", "four", 10), "evict five b", "fill four origin>a>b") // 5 × 1 hop < 3 × 2 hops
}

func TestNACRaisesAPenaltyWhenTheOtherHolderGoes(t *testing.T) {
	c := newHourlyDemand(t)
	c.expect(c.Request("a", "five", 10), "fill five b>a")
	c.expect(c.Event(model.Lost, "a", "five", 0, &model.Detail{Applied: 1}), "forget five a")
	c.expect(c.Request("b", "four", 10), "evict three b", "fill four origin>a>b")
}

func TestNACStreamsWhatANeighbourHolds(t *testing.T) {
	c := newHourlyDemand(t)
	c.expect(c.Request("a", "four", 10), "fill four origin>a")
	c.expect(c.Request("b", "four", 10), "stream four a>b") // 4 × 1 hop < 3 × 2 hops
}

// newBusyRing has had one minute of traffic, on the short way to b and on the long one.
func newBusyRing(t *testing.T, cost string, shortFlows, shortBytes, longFlows, longBytes int64) *workedCase {
	t.Helper()
	c := newWorkedCase(t, "nac:fpm=mean:cost="+cost, coretest.Spec(20, "origin-a-b-c-d-origin"))
	c.expect(c.Flow("origin>a", c.Now, shortFlows, shortBytes))
	c.expect(c.Flow("d>c", c.Now, longFlows, longBytes))
	c.expect(c.Tick(coretest.At(0, 0, 15)))
	return c
}

func TestNACPricesLinks(t *testing.T) {
	c := newBusyRing(t, "transfer", 3, 100, 1, 900)
	coretest.Near(t, c.sent("origin>a"), (3+1)/60e3) // minutes a byte, of a link's 60,000 bytes a minute
	coretest.Near(t, c.sent("a>origin"), 1/60e3)

	c = newBusyRing(t, "weights", 3, 100, 1, 900)
	const total = 60*(100+900) + 10 // an hour's bytes, and one more on each of ten links
	coretest.Near(t, c.sent("origin>a"), (60*100+1.0)/total)
	coretest.Near(t, c.sent("a>origin"), 1.0/total)
}

func TestNACTakesTheCheapestOfItsHoldersShortestPaths(t *testing.T) {
	const near, far = "fill x origin>a>b", "fill x d>c>b"
	for cost, want := range map[string]struct{ moreFlows, moreBytes string }{
		"transfer": {far, near}, "weights": {near, far}, "hops": {far, far},
	} {
		for load, want := range map[[4]int64]string{{3, 100, 1, 900}: want.moreFlows, {1, 900, 3, 100}: want.moreBytes} {
			c := newBusyRing(t, cost, load[0], load[1], load[2], load[3])
			c.expect(c.Request("b", "y", 10), "fill y origin>a>b") // however busy, the origin has no other way
			c.expect(c.Request("d", "x", 10), "fill x origin>d")
			c.expect(c.Request("b", "x", 10), want)
		}
	}
}

func TestNACTakesTheWiderOfTwoShortestPaths(t *testing.T) {
	for _, cost := range []string{"transfer", "weights"} {
		for busy, want := range map[string]string{"a>b": "fill x origin>c>b", "origin>c": "fill x origin>a>b"} {
			c := newWorkedCase(t, "nac:fpm=mean:cost="+cost, coretest.Spec(20, "origin-a-b-c-origin"))
			c.expect(c.Flow(busy, c.Now, 3, 100))
			c.expect(c.Tick(coretest.At(0, 0, 15)))
			c.expect(c.Request("b", "x", 10), want)
		}
	}
}

func TestNACLowersANewTitlesPredictionWithoutRequests(t *testing.T) {
	c := newWorkedCase(t, "nac:cost=hops", coretest.Spec(20, "origin-a"))
	c.Now = coretest.At(0, 1, 0)
	c.request("a", "once", 10, 1)
	c.request("a", "x", 10, 20)
	coretest.Near(t, c.sent("x a"), 19)
	for _, later := range []struct {
		hour int64
		want float64
	}{{2, 19.0 / 2}, {12, 19.0 / 12}, {23, 21.0 / 24}} { // at last the floor is higher, at (20 + 1) / (0 + 1) a day
		c.expect(c.Tick(coretest.At(0, later.hour, 0)))
		coretest.Near(t, c.sent("x a"), later.want)
		coretest.Equal(t, len(c.penalties.Rows), 1)
	}
	c.expect(c.Tick(coretest.At(0, 23, 15)))
	coretest.Equal(t, len(c.penalties.Rows), 0)
}

// newTwoSources has a hold x, which otherwise comes from the origin, and y, which b holds too. It expects two
// requests an hour for x, three for y and four for the newcomer z.
func newTwoSources(t *testing.T, cost string) *workedCase {
	t.Helper()
	c := newWorkedCase(t, "nac:csf=1:floor=0:fpm=mean:feedback-warmup=6h:cost="+cost, coretest.Spec(20, "origin-a-b"))
	for i, item := range []string{"x", "y", "z"} {
		c.expect(c.Event(model.Announce, "origin", item, 10, &model.Detail{Minute: c.Now / 60, Requests: float64(i+2) * 2 * 24}))
	}
	c.expect(c.Tick(coretest.At(0, 0, 15)))
	c.expect(c.Request("b", "y", 10), "fill y origin>a>b")
	c.expect(c.Request("a", "y", 10), "fill y b>a")
	c.expect(c.Request("a", "x", 10), "fill x origin>a")
	return c
}

func TestNACEvictsWhatNewLinkPricesMakeCheapest(t *testing.T) {
	c := newTwoSources(t, "transfer")
	c.expect(c.Request("a", "z", 10), "evict x a", "fill z origin>a")

	c = newTwoSources(t, "transfer")
	c.expect(c.Flow("origin>a", c.Now, 16, 1)) // a mean of one flow doubles the link's price
	c.expect(c.Tick(coretest.At(0, 0, 30)))
	c.expect(c.Request("a", "z", 10), "evict y a", "fill z origin>a")
}

func TestAnIdleRegionsLinkPricesFall(t *testing.T) {
	for text, flows := range map[string]float64{
		"nac":                    599.0 / 1200, // reports are awaited for two hours, so 20 hours count
		"nac:fpm=mean":           600.0 / 1200,
		"nac:fpm=ema:beta=0.999": 0.6 * math.Pow(0.999, 1199-60),
	} {
		c := newWorkedCase(t, text, coretest.Spec(20, "origin-a"))
		c.expect(c.Tick(coretest.At(0, 2, 0)))
		c.expect(c.Flow("origin>a", coretest.At(0, 1, 0), 600, 1))
		c.expect(c.Tick(coretest.At(0, 22, 0)))
		coretest.Near(t, c.sent("origin>a"), (flows+1)/60e3)
	}
}

func TestNACPredictsFlowsInThreeWays(t *testing.T) {
	for text, flows := range map[string]float64{
		"nac":                  39.0 / 40, // no history: the rate after the first flow
		"nac:fpm=mean":         1,
		"nac:fpm=ema":          0.2*30 + 0.2*10*math.Pow(0.8, 39),
		"nac:fpm=ema:beta=0.5": 15,
	} {
		c := newWorkedCase(t, text, coretest.Spec(20, "origin-a"))
		c.expect(c.Flow("origin>a", coretest.At(0, 0, 0), 10, 1))
		c.expect(c.Tick(coretest.At(0, 0, 40)))
		c.expect(c.Flow("origin>a", coretest.At(0, 0, 39), 30, 1))
		c.expect(c.Tick(coretest.At(0, 0, 45)))
		coretest.Near(t, c.sent("origin>a"), (flows+1)/60e3)
	}
}
