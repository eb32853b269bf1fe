package bound

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// ask is a request at the only site.
type ask struct {
	time        int64
	item        uint64
	size, bytes int64
}

func record(asks []ask, warmup int64) *History {
	recorder := NewRecorder(time.Duration(warmup) * time.Second)
	for _, a := range asks {
		recorder.Observe([]model.Event{{Kind: model.Start, Site: 1, Time: a.time, Key: a.item, Size: a.size, Bytes: a.bytes}})
	}
	return recorder.Finish()
}

func missBytes(t interface{ Fatal(...any) }, history *History, capacity int64) int64 {
	ring, err := topology.Ring([]string{"v1", "v2"}, capacity)
	if err != nil {
		t.Fatal(err)
	}
	bytes, err := history.MissBytes(context.Background(), ring)
	if err != nil {
		t.Fatal(err)
	}
	return bytes
}

// whole makes requests for all of the items that the letters name, a number of seconds apart.
func whole(letters string, size, apart int64) []ask {
	var asks []ask
	for i, letter := range letters {
		asks = append(asks, ask{int64(i) * apart, uint64(letter), size, size})
	}
	return asks
}

func TestCasesWorkedOutOnPaper(t *testing.T) {
	for _, c := range []struct {
		name                   string
		asks                   []ask
		warmup, capacity, want int64
	}{
		{"no requests", nil, 0, 10, 0},
		{"no room streams everything", whole("abab", 10, 1), 0, 0, 40},
		{"an item too large is streamed", whole("aaa", 10, 1), 0, 9, 30},
		{"with room each item moves once", whole("abab", 10, 1), 0, 20, 20},
		{"room for one keeps a and streams b", whole("ababa", 1, 1), 0, 1, 3},
		{"requests in one second still compete", whole("ababa", 1, 0), 0, 1, 3},
		{"short sessions are cheaper streamed", []ask{{0, 1, 100, 10}, {1, 1, 100, 20}}, 0, 100, 30},
		{"long sessions are cheaper filled", []ask{{0, 1, 100, 60}, {1, 1, 100, 70}}, 0, 100, 100},
		{"a warm-up stocks even unseen items", whole("abcbc", 1, 1), 1, 2, 0},
		{"but only as many as fit", whole("abcbc", 1, 1), 1, 1, 2},
		{"a trace within the warm-up is free", whole("abc", 1, 1), 3, 0, 0},
		{"a small copy serves a larger request", []ask{{0, 1, 5, 5}, {1, 1, 50, 50}}, 0, 5, 5},
	} {
		if got := missBytes(t, record(c.asks, c.warmup), c.capacity); got != c.want {
			t.Errorf("%s: the bound is %d, want %d", c.name, got, c.want)
		}
	}
}

func TestSessionsTakeTheirBytesFromTheirEnds(t *testing.T) {
	recorder := NewRecorder(10 * time.Second)
	recorder.Observe([]model.Event{
		{Kind: model.Start, Time: 0, Site: 1, Key: 1, Size: 1000, Session: 1},
		{Kind: model.Start, Time: 10, Site: 1, Key: 1, Size: 1000, Session: 2},
		{Kind: model.Start, Time: 11, Site: 2, Key: 1, Size: 1000, Session: 3},
		{Kind: model.Tick, Time: 12},
		{Kind: model.End, Time: 13, Site: 1, Session: 1, Bytes: 400}, // began in the warm-up
		{Kind: model.End, Time: 14, Site: 2, Session: 3, Bytes: 20},
		{Kind: model.Start, Time: 15, Site: 1, Key: 2, Size: 1000, Session: 3},
		{Kind: model.End, Time: 16, Site: 1, Session: 2, Bytes: 3},
		{Kind: model.End, Time: 17, Site: 1, Session: 3, Bytes: 100},
	})
	if got := missBytes(t, recorder.Finish(), 0); got != 123 {
		t.Errorf("the bound is %d, want 123", got)
	}
}

func TestRoundingNeverAddsBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bytes := rapid.Int64Range(1, 1<<50).Draw(t, "bytes")
		got := missBytes(t, record([]ask{{0, 1, bytes, bytes}}, 0), 0)
		if got > bytes || float64(got) < float64(bytes)*(1-1e-6) {
			t.Fatalf("streaming %d bytes is bounded by %d", bytes, got)
		}
	})
}

const tinyItems = 4

// shelf is the size of each item's copy, or zero.
type shelf [tinyItems]int64

// optimum tries every shelf before every request. It may evict what is being watched, and store any
// size that the trace gives an item, so no run under the real rules does better.
func optimum(asks []ask, warmup, capacity int64) int64 {
	shelves := allShelves(asks, capacity)
	costs := map[shelf]int64{{}: 0}
	for _, a := range asks {
		next := map[shelf]int64{}
		for _, to := range shelves {
			next[to] = math.MaxInt64
			for from, cost := range costs {
				if a.time >= asks[0].time+warmup {
					cost += restock(from, to)
					if to[a.item] == 0 {
						cost += a.bytes
					}
				}
				next[to] = min(next[to], cost)
			}
		}
		costs = next
	}
	return slices.Min(slices.Collect(maps.Values(costs)))
}

func restock(from, to shelf) (bytes int64) {
	for item, size := range to {
		if size != from[item] {
			bytes += size
		}
	}
	return bytes
}

func allShelves(asks []ask, capacity int64) []shelf {
	shelves := []shelf{{}}
	for _, a := range asks {
		for _, s := range shelves {
			s[a.item] = a.size
			if restock(shelf{}, s) <= capacity && !slices.Contains(shelves, s) {
				shelves = append(shelves, s)
			}
		}
	}
	return shelves
}

func drawAsks(t *rapid.T) []ask {
	sizes := rapid.SliceOfN(rapid.Int64Range(1, 40), tinyItems, tinyItems).Draw(t, "sizes")
	asks, now := make([]ask, rapid.IntRange(1, 24).Draw(t, "requests")), int64(0)
	for i := range asks {
		now += rapid.SampledFrom([]int64{0, 0, 1, 5000}).Draw(t, "gap")
		item := rapid.Uint64Range(0, tinyItems-1).Draw(t, "item")
		size := sizes[item] + rapid.SampledFrom([]int64{0, 0, 0, 0, 0, 7}).Draw(t, "growth")
		asks[i] = ask{now, item, size, size - rapid.Int64Range(0, size).Draw(t, "unwatched")}
	}
	return asks
}

func TestTheBoundNeverExceedsABruteForceOptimum(t *testing.T) {
	var bounds, optima int64
	rapid.Check(t, func(t *rapid.T) {
		asks, warmup := drawAsks(t), rapid.SampledFrom([]int64{0, 0, 1, 6000}).Draw(t, "warmup")
		history := record(asks, warmup)
		for _, capacity := range rapid.SliceOfN(rapid.Int64Range(0, 100), 4, 4).Draw(t, "capacities") {
			got, best := missBytes(t, history, capacity), optimum(asks, warmup, capacity)
			if got > best {
				t.Fatalf("at capacity %d the bound %d exceeds the optimum %d", capacity, got, best)
			}
			bounds, optima = bounds+got, optima+best
		}
	})
	if float64(bounds) < 0.8*float64(optima) {
		t.Errorf("the bounds sum to %d, far below the optima's %d", bounds, optima)
	}
}

// The search must not be what keeps the bound true, so this tries prices that it would never choose.
func TestAnyPricesGiveABoundAndASubgradient(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		asks, warmup := drawAsks(t), rapid.Int64Range(0, 1).Draw(t, "warmup")
		history, capacity := record(asks, warmup), rapid.Int64Range(1, 100).Draw(t, "capacity")
		if len(history.sites) == 0 {
			return
		}
		r := newRelaxation(history.sites[1], capacity, rapid.UintRange(0, 3).Draw(t, "shift"))
		prices := rapid.SliceOfN(rapid.Float64Range(0, 0.5), len(r.prices), len(r.prices))
		copy(r.prices, prices.Draw(t, "prices"))
		tangent := r.evaluate()
		if best := optimum(asks, warmup, capacity); tangent > float64(best) {
			t.Fatalf("the bound %v exceeds the optimum %d", tangent, best)
		}
		for i, price := range prices.Draw(t, "other prices") {
			tangent += (price - r.prices[i]) * r.excess[i] * r.ticks(i) * float64(capacity)
			r.prices[i] = price
		}
		if got := r.evaluate(); got > tangent+1e-4 {
			t.Fatalf("the bound %v lies above its tangent %v", got, tangent)
		}
	})
}

// furthestNextUse is the optimum for unit sizes.
func furthestNextUse(asks []ask, capacity int) (misses int64) {
	next, seen := make([]int, len(asks)), map[uint64]int{}
	for i := len(asks) - 1; i >= 0; i-- {
		next[i] = seen[asks[i].item]
		if next[i] == 0 {
			next[i] = len(asks)
		}
		seen[asks[i].item] = i
	}
	var held []int // the next uses, sorted
	for i := range asks {
		if len(held) > 0 && held[0] == i {
			held = held[1:]
		} else {
			misses++
		}
		place, _ := slices.BinarySearch(held, next[i])
		held = slices.Insert(held, place, next[i])
		held = held[:min(len(held), capacity)]
	}
	return misses
}

func TestTheBoundIsCloseToTheOptimumForUnitSizes(t *testing.T) {
	for _, name := range []string{"zipf", "flash", "ugc"} {
		source, err := coretest.Generate(name, workload.Config{Seed: 1, Sites: 1, PerDay: 1000, Items: 4000})
		if err != nil {
			t.Fatal(err)
		}
		requests, _ := trace.ReadAll(source)
		var asks []ask
		for _, r := range requests {
			asks = append(asks, ask{r.Time, model.Key(r.Item), 1, 1})
		}
		history := record(asks, 0)
		for _, capacity := range []int{5, 50, 500} {
			got, best := missBytes(t, history, int64(capacity)), furthestNextUse(asks, capacity)
			if got > best || float64(got) < 0.99*float64(best) {
				t.Errorf("%s with room for %d: the bound is %d and the optimum %d", name, capacity, got, best)
			}
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	ring, _ := topology.Ring([]string{"v1"}, 1)
	if _, err := record(whole("abab", 1, 1), 0).MissBytes(ctx, ring); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestMonotone(t *testing.T) {
	values := []float64{1, 5, 6, 1, 7}
	monotone(values)
	if !slices.Equal(values, []float64{1, 4, 4, 4, 7}) {
		t.Errorf("got %v", values)
	}
}
