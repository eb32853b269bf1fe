package workload

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/trace"
)

func scale(t rapid.TB, scaling Scaling, requests []trace.Request) []trace.Request {
	scaled, err := trace.ReadAll(scaling.Apply(trace.FromSlice(requests)))
	if err != nil {
		t.Fatal(err)
	}
	return scaled
}

func TestScalingCopiesEachUserAndShiftsTheCopies(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scaling := Scaling{Seed: rapid.Uint64().Draw(t, "seed"), Users: rapid.IntRange(2, 5).Draw(t, "users"), Catalog: 1}
		requests := make([]trace.Request, rapid.SampledFrom([]int{0, 1, 50, batchRequests + 1}).Draw(t, "requests"))
		perMinute := rapid.SampledFrom([]int64{1, 100, 100000}).Draw(t, "per minute")
		for i := range requests {
			requests[i] = trace.Request{Time: int64(i) * minute / perMinute, Item: strconv.Itoa(i), Site: "v1", Size: 9, User: "u"}
		}
		scaled, seen, firsts := scale(t, scaling, requests), map[[2]string]bool{}, 0
		for _, r := range scaled {
			i, _ := strconv.Atoi(r.Item)
			shift := r.Time - requests[i].Time
			if r.Size != 9 || r.Site != "v1" || shift < 0 || shift > maxShift || (shift == 0) != (r.User == "u~1") || (shift == 0 && i != firsts) {
				t.Fatalf("%+v became %+v", requests[i], r)
			}
			seen[[2]string{r.Item, r.User}] = true
			if shift == 0 {
				firsts++
			}
		}
		sorted := slices.IsSortedFunc(scaled, func(a, b trace.Request) int { return cmp.Compare(a.Time, b.Time) })
		if want := len(requests) * scaling.Users; len(scaled) != want || len(seen) != want || !sorted {
			t.Fatalf("%d requests, %d of them distinct, want %d; sorted: %v", len(scaled), len(seen), want, sorted)
		}
	})
}

func TestScalingTheCatalogSplitsATitleEvenly(t *testing.T) {
	requests := slices.Repeat([]trace.Request{{Item: "a", User: "u"}}, 3000)
	scaled := scale(t, Scaling{Users: 1, Catalog: 3}, requests)
	for _, item := range []string{"a~1", "a~2", "a~3"} {
		within(t, "requests for "+item, count(scaled, func(r trace.Request) bool { return r == trace.Request{Item: item, User: "u"} }), 900, 1100)
	}
}

func TestAViewerStaysOnOneCopyOfATitleInParts(t *testing.T) {
	var requests []trace.Request
	for i := range 400 {
		requests = append(requests, trace.Request{Item: "part" + strconv.Itoa(i/40), Title: "film", User: strconv.Itoa(i % 40)})
	}
	copyOf, copies := map[string]string{}, map[string]bool{}
	for _, r := range scale(t, Scaling{Users: 1, Catalog: 3}, requests) {
		if !strings.HasSuffix(r.Item, strings.TrimPrefix(r.Title, "film")) || cmp.Or(copyOf[r.User], r.Title) != r.Title {
			t.Fatalf("%+v comes after %s", r, copyOf[r.User])
		}
		copyOf[r.User], copies[r.Title] = r.Title, true
	}
	if len(copies) != 3 {
		t.Errorf("the copies are %v", copies)
	}
}

type brokenSource struct{ cause error }

func (s brokenSource) Next() ([]trace.Request, error) { return nil, s.cause }

func TestScalingPassesOnTheSourcesError(t *testing.T) {
	broken := errors.New("line 7")
	if _, err := trace.ReadAll(Scaling{Users: 2, Catalog: 2}.Apply(brokenSource{broken})); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}
