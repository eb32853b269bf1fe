package backtest_test

import (
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

func capacities(t *testing.T, texts ...string) (parsed []backtest.Capacity) {
	for _, text := range texts {
		capacity, err := backtest.ParseCapacity(text)
		coretest.Must(t, err)
		parsed = append(parsed, capacity)
	}
	return parsed
}

// twoItems has a catalog of 1,000 bytes, since an item counts once and at its largest size.
func twoItems() *history {
	return &history{rows: []trace.Request{{Item: "x", Site: "west", Size: 100}, {Item: "y", Site: "east", Size: 700}, {Item: "x", Site: "east", Size: 300}}}
}

func TestTheDefaultIsARingOfTheSitesByNameWithATenthOfTheCatalog(t *testing.T) {
	found, err := backtest.Topologies(t.Context(), twoItems(), nil, nil)
	coretest.Must(t, err)
	if len(found[0].Links) != 6 || found[0].Sites[1].Name != "east" {
		t.Errorf("got %+v", found[0].Spec())
	}
	coretest.Equal(t, found[0].Sites[1].Capacity, 100)
}

func TestACapacityIsASizeOrAShare(t *testing.T) {
	found, err := backtest.Topologies(t.Context(), twoItems(), nil, capacities(t, "1TB", "1TiB", "57%", "100 %", ".01%", "0%"))
	coretest.Must(t, err)
	var sizes []int64
	for _, topo := range found {
		sizes = append(sizes, topo.Sites[2].Capacity)
	}
	coretest.List(t, sizes, 1e12, 1<<40, 570, 1000, 1, 0)
	for _, text := range []string{"", "%", "101%", "-1%", "1e1%", "-5", "4XB"} {
		if _, err := backtest.ParseCapacity(text); err == nil {
			t.Errorf("%q is taken for a capacity", text)
		}
	}
}

func TestOnlyAShareMakesAGivenTopologyReadTheTrace(t *testing.T) {
	given := plan(t, "lru", 5).Topologies[0]
	for _, c := range []struct {
		texts           []string
		capacity, scans int64
	}{{nil, 5, 0}, {[]string{"7"}, 7, 0}, {[]string{"2%", "7"}, 20, 1}} {
		h := twoItems()
		found, err := backtest.Topologies(t.Context(), h, given, capacities(t, c.texts...))
		coretest.Must(t, err)
		coretest.List(t, []int64{found[0].Sites[1].Capacity, int64(h.scans)}, c.capacity, c.scans)
	}
}

func TestSitesThatMakeNoRing(t *testing.T) {
	var crowd []trace.Request
	for i := range topology.MaxSites + 1 {
		crowd = append(crowd, trace.Request{Item: "x", Site: strconv.Itoa(i), Size: 1})
	}
	for cause, rows := range map[string][]trace.Request{
		"no request": nil,
		`holds ">"`:  {{Item: "x", Site: "a>b", Size: 1}},
		"limit":      crowd,
	} {
		if _, err := backtest.Topologies(t.Context(), &history{rows: rows}, nil, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
