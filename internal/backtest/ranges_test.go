package backtest_test

import (
	"cmp"
	"container/list"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

// viewing draws one synthetic audience, and logs it twice: as segments, and as ranges of one file for each rendition.
func viewing(seed uint64) (segments, ranges []trace.Request) {
	const sessions, titles, length, segmentSeconds = 900, 40, 120, 6
	random := rand.New(rand.NewPCG(seed, 0))
	popularity := rand.NewZipf(random, 1.2, 1, titles-1)
	for range sessions {
		start, site := random.Int64N(2*86400), fmt.Sprint("v", 1+random.IntN(3))
		title, size := popularity.Uint64(), []int64{1_200_000, 2_250_000, 4_100_000}[random.IntN(3)]
		first := random.Int64N(length) * random.Int64N(2) * random.Int64N(2) // a quarter resume
		for k := first; k < min(length, first+5+int64(random.ExpFloat64()*60)); k++ {
			row := trace.Request{Time: start + (k-first)*segmentSeconds, Site: site, Item: fmt.Sprintf("/%d/%d/%d.m4s", title, size, k), Size: size}
			segments = append(segments, row)
			row.Item, row.Size, row.Bytes, row.Offset, row.Ranged = fmt.Sprintf("/%d/%d.mp4", title, size), size*length, size, k*size, true
			ranges = append(ranges, row)
		}
	}
	for _, rows := range [][]trace.Request{segments, ranges} {
		slices.SortStableFunc(rows, func(a, b trace.Request) int { return cmp.Compare(a.Time, b.Time) })
	}
	return segments, ranges
}

func within(t *testing.T, what string, got, want int64, share float64) {
	t.Helper()
	if math.Abs(float64(got-want)) > share*float64(want) {
		t.Errorf("%s: %d is not within %g of %d", what, got, share, want)
	}
}

func TestTheSameViewingCostsAboutTheSameAsSegmentsAndAsRanges(t *testing.T) {
	segments, ranges := viewing(1)
	config := plan(t, "lru,auto", 2e9)
	config.Slice = trace.DefaultSlice
	asSegments, asRanges := run(t, &history{rows: segments}, config).Results, run(t, &history{rows: ranges}, config).Results
	coretest.Equal(t, asRanges[0].DeliveredBytes, asSegments[0].DeliveredBytes)
	within(t, "LRU's miss traffic", asRanges[0].MissBytes, asSegments[0].MissBytes, 0.15)
	if lru, auto := asRanges[0].MissBytes, asRanges[1].MissBytes; float64(auto) > 0.9*float64(lru) {
		t.Errorf("on ranges auto moves %d, and LRU %d", auto, lru)
	}
}

func TestSlicesAreFilledWholeAndStreamedInPart(t *testing.T) {
	row := func(second, offset, bytes int64) trace.Request {
		return trace.Request{Time: second, Item: "f", Site: "v1", Size: 250, Offset: offset, Ranged: true, Bytes: bytes}
	}
	rows := []trace.Request{row(1, 0, 2), row(2, 90, 20), row(3, 240, 10)}
	config := plan(t, "lru", 250, 10)
	config.Slice = 100
	results := run(t, &history{rows: rows}, config).Results
	coretest.List(t, []int64{results[0].MissBytes, results[0].HitBytes, results[1].MissBytes}, 250, 10, 32)
	config.Topologies = config.Topologies[:1]
	coretest.Equal(t, decisionLog(t, rows, config),
		"time,op,site,item,path,group\n1,fill,v1,f#0,origin>v1,\n2,hit,v1,f#0,,\n2,fill,v1,f#1,origin>v1,\n3,fill,v1,f#2,origin>v1,\n")
}

func TestAViewerWhoStopsWithinASmallerCopyHadAHit(t *testing.T) {
	row := func(second, size, duration int64) trace.Request {
		return trace.Request{Time: second, Item: "f", Site: "v1", Size: size, Bitrate: 8, Duration: duration}
	}
	coretest.Equal(t, decisionLog(t, []trace.Request{row(1, 50, 50), row(2, 90, 50), row(3, 90, 51), row(60, 90, 1)}, plan(t, "lru", 100)),
		"time,op,site,item,path,group\n1,fill,v1,f,origin>v1,\n2,hit,v1,f,,\n3,stream,v1,f,origin>v1,\n60,evict,v1,f,,\n60,fill,v1,f,origin>v1,\n")
}

// plainLRU is a cache that shares no code with ours.
type plainLRU struct {
	free  int64
	order list.List
	held  map[string]*list.Element
}

// fetch returns the bytes that a request for an item moves.
func (c *plainLRU) fetch(item trace.Request) int64 {
	if held := c.held[item.Item]; held != nil {
		c.order.MoveToFront(held)
		return 0
	}
	for c.free -= item.Size; c.free < 0; {
		oldest := c.order.Remove(c.order.Back()).(trace.Request)
		c.free += oldest.Size
		delete(c.held, oldest.Item)
	}
	c.held[item.Item] = c.order.PushFront(item)
	return item.Size
}

// logThroughLRU gives the rows the status of such a cache at each site, and returns what those fetched.
func logThroughLRU(t *testing.T, rows []trace.Request, capacity, slice int64) (fetched int64) {
	caches, slicer := map[string]*plainLRU{}, trace.NewSlicer(slice)
	for i := range rows {
		row := &rows[i]
		if caches[row.Site] == nil {
			caches[row.Site] = &plainLRU{free: capacity, held: map[string]*list.Element{}}
		}
		items, err := slicer.Cut(row)
		coretest.Must(t, err)
		if items == nil {
			items = []trace.Request{*row}
		}
		row.Cache = trace.CacheHit
		for _, item := range items {
			if bytes := caches[row.Site].fetch(item); bytes > 0 {
				row.Cache, fetched = trace.CacheMiss, fetched+bytes
			}
		}
	}
	return fetched
}

func TestTheLoggedCapacityIsThatOfTheCacheWhichWroteTheLog(t *testing.T) {
	segments, ranges := viewing(2)
	for _, c := range []struct {
		name            string
		rows            []trace.Request
		capacity, slice int64
	}{
		{"segments", segments, 700e6, trace.DefaultSlice},
		{"segments in a large cache", segments, 5e9, trace.DefaultSlice},
		{"slices", ranges, 2e9, trace.DefaultSlice},
		{"whole files", ranges, 3e9, 0},
		{"sessions", cable(t, 2000).rows, 60e9, 0},
	} {
		fetched := logThroughLRU(t, c.rows, c.capacity, c.slice)
		h, config := &history{rows: c.rows}, plan(t, "lru")
		config.Slice = c.slice
		coretest.Must(t, config.SetNetwork(t.Context(), h, backtest.Network{MayAddLogged: true}))
		report := run(t, h, config)
		within(t, c.name+": today's traffic", report.Logged.MissBytes, fetched, 0.01)
		within(t, c.name+": the capacity", report.Results[1].Capacity, c.capacity, 0.1)
		coretest.Equal(t, report.MainCapacity(), report.Results[1].Capacity)
		coretest.List(t, report.Warnings)
	}
}

func TestACacheThatWasWarmCannotBeMatched(t *testing.T) {
	rows := []trace.Request{{Time: 1, Item: "a", Size: 7, Cache: trace.CacheHit}, {Time: 2, Item: "a", Size: 7, Cache: trace.CacheHit}}
	h, config := &history{rows: rows}, plan(t, "lru")
	coretest.Must(t, config.SetNetwork(t.Context(), h, backtest.Network{Capacities: capacities(t, "logged")}))
	coretest.List(t, run(t, h, config).Warnings, "LRU misses more than your cache does even with room for everything (7 B a site). "+
		"Yours was warm when the log began, or its sites share copies: add a longer --warmup")
	coretest.Fails(t, config.SetNetwork(t.Context(), cable(t, 10), backtest.Network{Capacities: capacities(t, "logged")}), "needs the cache's own status")
}
