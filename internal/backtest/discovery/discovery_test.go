package discovery

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

const ring = "origin-a-b-c-d-origin"

type region struct {
	*coretest.Region
	counter *Counter
	offset  int64
}

func newRegion(t *testing.T, warmup time.Duration, chains ...string) *region {
	r := coretest.NewRegion(t, coretest.Spec(10, chains...))
	return &region{Region: r, counter: New(r.Topo, warmup)}
}

// event adds the decisions that follow from one event, each spelt as "op item site".
func (r *region) event(lines ...string) {
	r.offset++
	for _, line := range lines {
		words := strings.Fields(line)
		op, known := model.ParseOp(words[0])
		coretest.Equal(r.T, known, true)
		d := model.Decision{Offset: r.offset, Time: r.Now, Op: op, Item: r.Catalog.Intern(words[1]), Site: r.Site(words[2])}
		r.counter.Add([]model.Decision{d}, r.Catalog.Names())
	}
}

// costs checks a scheme's lookups, messages, hops and hops waited for.
func (r *region) costs(scheme string, want ...int64) {
	r.T.Helper()
	var got []int64
	for _, c := range r.counter.Costs() {
		if c.Scheme == scheme {
			got = []int64{c.Lookups, c.Messages, c.Hops, c.WaitHops}
		}
	}
	coretest.List(r.T, got, want...)
}

// itemAt finds an item with that pointer site and backup.
func (r *region) itemAt(pointer, backup string) string {
	for i := range 1000 {
		if p, b := r.counter.pointers(model.Key(strconv.Itoa(i))); p == r.Site(pointer) && b == r.Site(backup) {
			return strconv.Itoa(i)
		}
	}
	r.T.Fatalf("no item has its pointer at %s and its backup at %s", pointer, backup)
	return ""
}

func TestTheCentralDirectoryHearsOfAFillsEvictionsWithItsQuery(t *testing.T) {
	r := newRegion(t, 0, ring)
	r.event("fill x b")
	r.event("fill y b")
	r.event("hit x b")
	r.event("evict x b", "evict y b", "fill z b")
	r.event("stream z a")
	r.costs("central", 4, 8, 3*4+2, 3*4+2)
}

func TestOtherChangesTakeAMessageToTheCentralDirectory(t *testing.T) {
	r := newRegion(t, 0, ring)
	r.event("prefetch x a", "prefetch x b", "prefetch y b")
	r.costs("central", 0, 3, 1+2+2, 0)
	r.event("evict x a", "evict x b", "evict y b") // one message from each site
	r.costs("central", 0, 5, 5+1+2, 0)
	r.costs("central", 0, 5, 8, 0) // reading the costs adds nothing
}

func TestAPointerSiteAnswersMissesAndCopiesChangesToItsBackup(t *testing.T) {
	r := newRegion(t, 0, ring)
	item := r.itemAt("c", "d")
	r.event("stream " + item + " a") // two hops each way
	r.costs("hashed", 1, 2, 4, 4)
	r.event("fill " + item + " a") // and one to the backup
	r.costs("hashed", 2, 5, 9, 8)
	r.event("evict " + item + " a") // no answer
	r.costs("hashed", 2, 7, 12, 8)
	r.event("stream " + item + " c") // the site asks itself
	r.costs("hashed", 3, 7, 12, 8)
}

func TestPointersAreSpreadEvenlyAndNeverTheirOwnBackup(t *testing.T) {
	r := newRegion(t, 0, ring)
	counts := map[[2]topology.SiteID]int{}
	for i := range 20_000 {
		pointer, backup := r.counter.pointers(model.Key("title" + strconv.Itoa(i)))
		counts[[2]topology.SiteID{pointer, backup}]++
	}
	coretest.Equal(t, len(counts), 5*4)
	for pair, count := range counts {
		if pair[0] == pair[1] || count < 850 || count > 1150 {
			t.Errorf("pointer and backup %v have %d items, want about 1,000", pair, count)
		}
	}
}

func TestTheTokenGoesRoundTheWholeRingForEveryMiss(t *testing.T) {
	r := newRegion(t, 0, ring)
	r.event("fill x a")
	r.event("stream x b")
	r.event("evict x a", "prefetch y a")
	r.costs("token", 2, 10, 10, 10)
}

func TestAQueryBothWaysStopsAtTheFirstHolderOrTheOrigin(t *testing.T) {
	r := newRegion(t, 0, ring)
	r.event("fill x b") // the origin is two hops one way and three the other
	r.costs("both-ways", 1, 10, 10, 6)
	r.event("stream x c") // one to b, and two to the origin
	r.costs("both-ways", 2, 10+6, 10+6, 6+4)
	r.event("evict x b")
	r.event("stream x c")
	r.costs("both-ways", 3, 16+10, 16+10, 10+6)
}

func TestOnATreeTheTourCrossesEveryLinkTwice(t *testing.T) {
	r := newRegion(t, 0, "origin-mid-a", "mid-b") // the tour is origin, mid, a, b
	r.event("stream x a")
	r.costs("token", 1, 4, 6, 6)
	r.costs("both-ways", 1, 2*(2+2), 2*(2+4), 2*4)
}

func TestTheWarmUpPlacesCopiesButIsNotCounted(t *testing.T) {
	r := newRegion(t, time.Hour, ring)
	r.event("fill x a")
	r.event("fill x c")
	r.Now += 3600
	r.event("stream x b")
	r.costs("both-ways", 1, 4, 4, 2)
	r.costs("central", 1, 2, 4, 4)
}
