package policy_test

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
)

// told reads a trace in shorthand. A request is item:size/category@site*seconds, where all but the item may be
// left out, and "+2h" lets time pass.
func told(text string) []trace.Request {
	request := regexp.MustCompile(`^(\w+)(?::(\d+))?(?:/(\w+))?(?:@(\w+))?(?:\*(\d+))?$`)
	number := func(text string) int64 { return must(strconv.ParseInt(cmp.Or(text, "0"), 10, 64)) }
	var rows []trace.Request
	now := int64(firstTime)
	for word := range strings.FieldsSeq(text) {
		if word[0] == '+' {
			now += int64(must(time.ParseDuration(word)) / time.Second)
			continue
		}
		parts := request.FindStringSubmatch(word)
		rows = append(rows, trace.Request{
			Time: now, Item: parts[1], Size: max(1, number(parts[2])), Category: parts[3], Site: cmp.Or(parts[4], "v1"), Duration: number(parts[5]),
		})
	}
	return rows
}

// retold writes decisions in shorthand: = hit, ~ stream, + stored, - evicted.
func retold(topo *topology.Topology, outcomes []outcome) string {
	signs := map[model.Op]string{model.Hit: "=", model.Stream: "~", model.Fill: "+", model.Prefetch: "+", model.Evict: "-"}
	var words []string
	for _, o := range outcomes {
		words = append(words, signs[o.Op]+strings.TrimSuffix(o.name+"@"+topo.Sites[o.Site].Name, "@v1"))
	}
	return strings.Join(words, " ")
}

type shorthandCase struct {
	why, policy    string
	capacity       int64
	requests, want string
}

func checkCases(t *testing.T, links []string, cases []shorthandCase) {
	t.Helper()
	for _, c := range cases {
		topo := network(c.capacity, links...)
		if got := retold(topo, newRig(c.policy, newScript(topo, told(c.requests), 0)).play(nil)); got != c.want {
			t.Errorf("%s: %s\n got %s\nwant %s", c.policy, c.why, got, c.want)
		}
	}
}

func star() []string { return []string{"origin-v1", "origin-v2"} }

func TestEvictionWorkedOutOnPaper(t *testing.T) {
	checkCases(t, star(), []shorthandCase{
		{"a hit does not help", "fifo", 2, "a b a c a", "+a +b =a -a +c -b +a"},
		{"a hit helps", "lru", 2, "a b a c a", "+a +b =a -b +c =a"},
		{"a large item takes several victims", "lru", 4, "a b:2 c d:3 e:5", "+a +b +c -a -b +d ~e"},
		{"a watched copy is passed over, and keeps its turn", "lru", 2, "a*100 b c +1h d", "+a +b -b +c -a +d"},
		{"nothing goes if the rest is watched", "lru", 3, "a:2*100 b c:2", "+a +b ~c"},
		{"two requests outlast newer copies", "lfu", 2, "a a b c b", "+a =a +b -b +c -c +b"},
		{"a ranks 3, and newcomers 1, 2 and 3", "lfuda:hit=set", 2, "a a a b c d e", "+a =a =a +b -b +c -c +d -a +e"},
		{"at age 2 a hit sets e to 4", "lfuda:hit=set", 2, "a b c d e e f g h", "+a +b -a +c -b +d -c +e =e -d +f -f +g -e +h"},
		{"at age 2 a hit lifts e from 3 to 5", "lfuda", 2, "a b c d e e f g h i", "+a +b -a +c -b +d -c +e =e -d +f -f +g -g +h -e +i"},
		{"b has 3/4 of a request a byte", "gdsf", 5, "a b:4 b:4 b:4 c", "+a +b =b =b -b +c"},
		{"b has 5/4 of a request a byte", "gdsf", 5, "a b:4 b:4 b:4 b:4 b:4 c", "+a +b =b =b =b =b -a +c"},
		{"a rises and pushes c down", "slru:segments=2", 4, "a b c d a e f g", "+a +b +c +d =a -b +e -c +f -e +g"},
		{"the hand spares a and stays past it", "sieve", 3, "a b c a d e f", "+a +b +c =a -b +d -c +e -d +f"},
		{"the hand comes round to a", "sieve", 2, "a b a c c d", "+a +b =a -b +c =c -a +d"},
		{"ghost hits move the target up and down", "arc", 2, "a a b c b a", "+a =a +b -b +c -a +b -c +a"},
		{"a returns to the main queue, and f earns its place there", "s3fifo:small=0.25", 4, "a b c d e a f f f g", "+a +b +c +d -a +e -e +a -b +f =f =f -c +g"},
		{"one hit in the small queue is not enough", "s3fifo:small=0.25", 4, "a b c d a e", "+a +b +c +d =a -a +e"},
		{"b must be asked for more often than a", "tinylfu", 1, "a a b b b", "+a =a ~b ~b -a +b"},
		{"halving takes a from 4 to 2 and then 1", "tinylfu:sample=4", 1, "a a a a c d b b", "+a =a =a =a ~c ~d ~b -a +b"},
		{"b loses to a, and c beats it", "tinylfu:window=0.5", 2, "a a b c c c d", "+a =a +b -b +c =c =c -a +d"},
		{"a day halves 3 to 1.5", "decay:b=0.693", 1, "a a a +24h b b", "+a =a =a ~b -a +b"},
		{"b needs over 2.5", "decay:b=0.693:margin=1", 1, "a a a +24h b b b", "+a =a =a ~b ~b -a +b"},
		{"an evicted item keeps its count", "decay:b=0", 1, "a b b a a", "+a ~b -a +b ~a -b +a"},
		{"a newcomer must outrank every victim", "decay:b=0", 2, "a b b b c:2 c:2", "+a +b =b =b ~c ~c"},
		{"old requests leave the window", "window-lfu:window=1h", 1, "a a a b +1h b", "+a =a =a ~b -a +b"},
		{"the more recent wins a tie", "window-lfu", 2, "a b b a c c", "+a +b =b =a ~c -b +c"},
		{"others' requests do not count", "window-lfu", 1, "a a b@v2 b@v2 b", "+a =a +b@v2 =b@v2 ~b"},
		{"others' requests count at once", "window-lfu:counts=global", 1, "a a b@v2 b", "+a =a +b@v2 -a +b"},
		{"a site's own request counts once", "window-lfu:counts=global", 1, "a a a b@v2 b", "+a =a =a +b@v2 ~b"},
		{"others' requests come with the next batch", "window-lfu:counts=delayed", 1, "a a a b@v2 b@v2 b +30m b", "+a =a =a +b@v2 =b@v2 ~b -a +b"},
	})
}

func TestACDCWorkedOutOnPaper(t *testing.T) {
	const half = "acdc:probation=0.5:min=0:evict=lru"
	const crowded, filled = "a/x a/x b/x b/x c/y c/y d e", "+a =a +b =b +c =c +d -a +e"
	checkCases(t, star(), []shorthandCase{
		{"items seen once displace only each other", half, 4, "a a b b c d e f", "+a =a +b =b +c +d -c +e -d +f"},
		{"a ghost hit gives x the room of y", half, 4, crowded + " a/x", filled + " -c +a"},
		{"an expired ghost does not", half + ":ttl=1h", 4, crowded + " +1h a/x", filled + " -d +a"},
		{"nor does y go below the minimum", "acdc:probation=0.5:min=0.25", 4, crowded + " a/x", filled + " -d +a"},
		{"x evicts by recency", half + ":categories=y/fifo", 4, "a/x a/x b/x b/x a/x c/x c/x d e", "+a =a +b =b =a +c =c +d -b +e"},
		{"x has a policy of its own", half + ":categories=x/fifo", 4, "a/x a/x b/x b/x a/x c/x c/x d e", "+a =a +b =b =a +c =c +d -a +e"},
	})
}

func TestKnowingTheFutureWorkedOutOnPaper(t *testing.T) {
	checkCases(t, star(), []shorthandCase{
		{"c is needed last, and then never", "belady", 2, "a b c a b c", "+a +b ~c =a =b ~c"},
		{"a is needed last", "belady", 2, "a b c c b a", "+a +b -a +c =c =b ~a"},
		{"another site's requests are no reason to store", "belady", 2, "a a@v2", "~a ~a@v2"},
		{"the requests for a are out of sight", "oracle:horizon=1h", 1, "a b b b +2h a a a a", "+a -a +b =b =b -b +a =a =a =a"},
		{"they come into sight", "oracle:horizon=1h", 1, "a +1h b b b +1h a a a a", "+a ~b ~b ~b =a =a =a =a"},
		{"t0 has the highest rate, whatever is asked for", "perfect:rates=" + writeRates(t), 1, "t1 t0 t1 t1 t2", "+t1 -t1 +t0 ~t1 ~t1 ~t2"},
	})
}

func TestAdmissionWorkedOutOnPaper(t *testing.T) {
	checkCases(t, []string{"origin-mid", "mid-v1", "mid-v2"}, []shorthandCase{
		{"a copy at every cache", "lru:admit=lce", 2, "a a a@v2", "+a@mid +a =a +a@v2"},
		{"one level down for each request", "lru:admit=lcd", 2, "a a a", "+a@mid ~a +a =a"},
		{"the copy above is given up", "lru:admit=mcd", 2, "a a a", "+a@mid ~a +a -a@mid =a"},
		{"unless it is being streamed from", "lru:admit=mcd", 2, "a*100 a@v2", "+a@mid ~a +a@v2"},
		{"never", "lru:admit=prob:p=0", 2, "a a", "~a ~a"},
		{"always", "lru:admit=prob:p=1", 2, "a a", "+a@mid +a =a"},
		{"each cache counts the misses that pass it", "lru:admit=nhit", 2, "a a@v2 a", "~a +a@mid ~a@v2 +a"},
		{"the interval slides", "lru:admit=nhit:n=3:within=1h", 2, "a +40m a +40m a +10m a", "~a ~a ~a +a@mid +a"},
		{"the count of a gives way to that of b", "lru:admit=nhit:tracked=1", 2, "a b a", "~a ~b ~a"},
		{"the policy still has its say", "tinylfu:admit=lce", 1, "a b", "+a@mid +a ~b"},
	})
}

func TestAdmissionByChanceStoresItsShare(t *testing.T) {
	var rows []trace.Request
	for i := range 2000 {
		rows = append(rows, trace.Request{Time: firstTime, Item: titleName(i), Site: "v1", Size: 1})
	}
	topo := network(2000, "origin-v1")
	stored := strings.Count(retold(topo, newRig("fifo:admit=prob:p=0.25", newScript(topo, rows, 0)).play(nil)), "+")
	if stored < 440 || stored > 560 { // three standard deviations
		t.Errorf("%d of 2000 misses were stored, want about 500", stored)
	}
}

func TestSPAKnowsWhatItHasPrefetched(t *testing.T) {
	s := newScript(network(2, "origin-v1"), []trace.Request{
		{Time: firstTime, Item: "film#0", Title: "film", Size: 1}, {Time: firstTime + 24*3600, Item: "other", Size: 1},
	}, 0)
	now, part := s.events[len(s.events)-1].Time, s.catalog.Find("film#0")
	s.events = append(s.events,
		model.Event{Time: now, Kind: model.Withdraw, Item: s.catalog.Find("film"), Detail: &model.Detail{On: true}},
		model.Event{Time: now, Kind: model.Withdraw, Item: s.catalog.Find("film"), Detail: &model.Detail{}},
		// The node lists the copy before it has applied the eviction, so it must not be adopted.
		model.Event{Time: now, Kind: model.InventoryItem, Site: 1, Item: part, Key: model.Key(s.catalog.Name(part)), Size: 1, Detail: &model.Detail{Applied: 1}},
	)
	if got, want := retold(s.topo, newRig("spa", s).play(nil)), "~film#0 +film#0 ~other -film#0"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
