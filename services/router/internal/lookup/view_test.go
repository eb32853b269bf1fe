package lookup

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// ring is origin-a-b-c-d-e-origin, so c is three hops from the origin either way.
const ring = `{"region": "east", "origin": "origin", "origin_url": "http://origin.test/vod/",
"sites": [{"name": "a", "capacity": "1GB", "url": "http://a.test"}, {"name": "b", "capacity": "1GB", "url": "http://b.test"},
	{"name": "c", "capacity": "1GB", "url": "http://c.test"}, {"name": "d", "capacity": "1GB"}, {"name": "e", "capacity": "1GB"}],
"links": [{"between": ["origin", "a"]}, {"between": ["a", "b"]}, {"between": ["b", "c"]},
	{"between": ["c", "d"]}, {"between": ["d", "e"]}, {"between": ["e", "origin"]}]}`

const film = "/film.mp4"

func ringView(t rapid.TB, holders ...string) *View {
	regions, err := topology.ParseRegions([]byte(ring))
	if err != nil {
		t.Fatal(err)
	}
	view := NewView(regions[0], route.Sum)
	for _, site := range holders {
		apply(t, view, schemas.Decision{Op: schemas.OpAdopt, Site: site, Item: film})
	}
	return view
}

func apply(t rapid.TB, view *View, rows ...schemas.Decision) {
	t.Helper()
	if err := view.Apply(rows, nil); err != nil {
		t.Fatal(err)
	}
}

func paths(selection schemas.Selection) string {
	var all []string
	for _, source := range selection.Sources {
		all = append(all, source.Path)
	}
	return strings.Join(all, " ") + selection.Error
}

func TestSourcesFollowTheDecisions(t *testing.T) {
	view := ringView(t)
	for _, step := range []struct {
		decision schemas.Decision
		want     string
	}{
		{schemas.Decision{Op: schemas.OpStream, Site: "a", Item: film}, "origin>a>b"},
		{schemas.Decision{Op: schemas.OpPrefetch, Site: "d", Item: film}, "d>c>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpFill, Site: "a", Item: film}, "a>b d>c>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpFill, Site: "e", Item: film}, "a>b d>c>b origin>a>b"}, // further than the origin
		{schemas.Decision{Op: schemas.OpClose, Site: "a"}, "d>c>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpOpen, Site: "a"}, "a>b d>c>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpForget, Site: "e", Item: film}, "a>b d>c>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpPrice, Path: "a>b", Detail: "2.5"}, "d>c>b a>b origin>a>b"},
		{schemas.Decision{Op: schemas.OpPrice, Path: "origin>a", Detail: "9"}, "d>c>b a>b origin>e>d>c>b"},
		{schemas.Decision{Op: schemas.OpEvict, Site: "d", Item: film}, "a>b origin>e>d>c>b"},
		{schemas.Decision{Op: schemas.OpReshape, Detail: `{"origin": "origin", "sites": [{"name": "b", "capacity": "1GB"}], "links": [{"between": ["origin", "b"]}]}`}, "origin>b"},
		{schemas.Decision{Op: schemas.OpEvict, Site: "a", Item: film}, "origin>b"},
	} {
		apply(t, view, step.decision)
		if got := paths(view.Lookup(schemas.Lookup{Site: "b", Item: film})); got != step.want {
			t.Fatalf("after %+v: got %q, want %q", step.decision, got, step.want)
		}
	}
	if got := paths(view.Lookup(schemas.Lookup{Item: film})); got != "origin>b" {
		t.Errorf("the only site need not be named, but got %q", got)
	}
}

func TestItemsAreSpreadOverEquallyGoodSourcesAndEachKeepsItsOwn(t *testing.T) {
	view, first := ringView(t), map[string]int{}
	for i := range 1000 {
		ask := schemas.Lookup{Site: "c", Item: fmt.Sprint("/film/", i, ".ts")}
		for _, site := range []string{"a", "b", "d"} {
			apply(t, view, schemas.Decision{Op: schemas.OpAdopt, Site: site, Item: ask.Item})
		}
		answer := view.Lookup(ask)
		first[answer.Sources[0].Site]++
		if again := view.Lookup(ask); paths(again) != paths(answer) {
			t.Fatalf("got %q, and then %q", paths(answer), paths(again))
		}
	}
	if first["b"] < 440 || first["d"] < 440 || first["b"]+first["d"] != 1000 {
		t.Errorf("the two neighbours should share the items, but got %v", first)
	}
}

func TestASelectionStartsWithThePlacersChoice(t *testing.T) {
	var got []string
	err := ringView(t, "a", "d").Apply([]schemas.Decision{
		{Op: schemas.OpHit, Site: "a", Item: film},
		{Op: schemas.OpStream, Site: "b", Item: film, Path: "d>c>b"},
		{Op: schemas.OpFill, Site: "b", Item: film, Path: "origin>a>b"},
	}, func(site string, s schemas.Selection) { got = append(got, fmt.Sprint(site, " ", s.Op, " ", paths(s))) })
	if want := []string{"b stream d>c>b a>b origin>a>b", "b fill origin>a>b"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestABadRowIsReportedAndTheRestApplied(t *testing.T) {
	for _, bad := range []schemas.Decision{
		{Op: "burn", Site: "a"}, {Op: schemas.OpFill, Site: "z", Item: film}, {Op: schemas.OpFill, Site: "a"},
		{Op: schemas.OpPrice, Path: "a>c", Detail: "1"}, {Op: schemas.OpPrice, Path: "a>b", Detail: "dear"}, {Op: schemas.OpReshape, Detail: "{"},
	} {
		view := ringView(t)
		err := view.Apply([]schemas.Decision{bad, {Op: schemas.OpAdopt, Site: "a", Item: film}}, nil)
		if held := view.Lookup(schemas.Lookup{Site: "a", Item: film}).Held; err == nil || !held {
			t.Errorf("%+v: error %v, next row applied %t", bad, err, held)
		}
	}
}

func TestAnswersAgreeWithAModelAcrossARestart(t *testing.T) {
	sites := rapid.SampledFrom([]string{"a", "b", "c", "d", "e"})
	ops := rapid.SampledFrom([]schemas.Op{schemas.OpFill, schemas.OpEvict, schemas.OpClose, schemas.OpOpen})
	rapid.Check(t, func(t *rapid.T) {
		view, held, closed := ringView(t), map[string]bool{}, map[string]bool{}
		for range rapid.IntRange(0, 30).Draw(t, "steps") {
			op, site := ops.Draw(t, "op"), sites.Draw(t, "site")
			apply(t, view, schemas.Decision{Op: op, Site: site, Item: film, Offset: 7})
			if op == schemas.OpFill || op == schemas.OpEvict {
				held[site] = op == schemas.OpFill
			} else {
				closed[site] = op == schemas.OpClose
			}
		}
		// Every other site is nearer to c than the origin is.
		answer, want := view.Lookup(schemas.Lookup{Site: "c", Item: film}), []string{}
		for _, site := range []string{"a", "b", "d", "e"} {
			if held[site] && !closed[site] {
				want = append(want, site)
			}
		}
		var got []string
		for _, source := range answer.Sources {
			got = append(got, source.Site)
		}
		byLength := func(a, b schemas.Source) int { return len(a.Path) - len(b.Path) }
		slices.Sort(got)
		if !slices.Equal(got, append(want, "origin")) || !slices.IsSortedFunc(answer.Sources, byLength) || answer.Held != held["c"] {
			t.Fatalf("got %+v with holders %v and closed %v", answer, held, closed)
		}
	})
}

func TestEvictedItemsAreForgottenWhileLookupsGoOn(t *testing.T) {
	view, done := ringView(t, "a"), make(chan struct{})
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for {
				if got := paths(view.Lookup(schemas.Lookup{Site: "b", Item: film})); got != "a>b origin>a>b" {
					t.Errorf("got %q", got)
					return
				}
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	const items = 100_000
	var rows []schemas.Decision
	for i := range items {
		item := fmt.Sprint(i)
		rows = append(rows, schemas.Decision{Op: schemas.OpFill, Site: "c", Item: item}, schemas.Decision{Op: schemas.OpEvict, Site: "c", Item: item})
	}
	apply(t, view, rows...)
	close(done)
	readers.Wait()
	if kept := view.catalog.Len(); kept > items/2 {
		t.Errorf("%d names are kept", kept)
	}
}
