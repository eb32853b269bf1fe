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

func TestNACTakesTheCheapestPathByItsFetchCost(t *testing.T) {
	const short, long = "fill x origin>a>b", "fill x origin>d>c>b"
	for cost, want := range map[string]struct{ moreFlows, moreBytes string }{
		"transfer": {long, short}, "weights": {short, long}, "hops": {short, short},
	} {
		c := newBusyRing(t, cost, 3, 100, 1, 900)
		c.expect(c.Request("b", "x", 10), want.moreFlows)
		c = newBusyRing(t, cost, 1, 900, 3, 100)
		c.expect(c.Request("b", "x", 10), want.moreBytes)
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
