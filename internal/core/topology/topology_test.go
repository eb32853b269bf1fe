package topology

import (
	"slices"
	"testing"
)

func ring(t testing.TB, sites ...string) *Topology {
	t.Helper()
	topo, err := Ring(sites, 100)
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func liveLinks(topo *Topology) []string {
	var names []string
	for id, link := range topo.Links {
		if !link.Retired && id%2 == 0 {
			names = append(names, topo.LinkName(LinkID(id)))
		}
	}
	return names
}

func TestRing(t *testing.T) {
	wantSame(t, liveLinks(ring(t, "a")), []string{"origin>a"})
	wantSame(t, liveLinks(ring(t, "a", "origin")), []string{"origin_>a", "a>origin", "origin>origin_"})
	wantSame(t, []bool{ring(t, "a").IsTree(), ring(t, "a", "b").IsTree(), parse(t, example).IsTree()}, []bool{true, false, true})
}

func TestWithCapacityLeavesTheOriginal(t *testing.T) {
	topo := parse(t, example)
	resized := topo.WithCapacity(30)
	wantSame(t, resized.Sites[2], Site{Name: "town", Capacity: 30, Pool: Pool{Boxes: 3, Storage: 10, Streams: 2}})
	wantSame(t, []int64{resized.Sites[Origin].Capacity, resized.Sites[1].Capacity, topo.Sites[1].Capacity}, []int64{0, 30, 1.5e12})
}

func succeed(t testing.TB, old, next *Topology) *Topology {
	t.Helper()
	merged, err := old.Succeed(next)
	if err != nil {
		t.Fatal(err)
	}
	return merged
}

func TestSitesAndLinksKeepTheirNumbersThroughChanges(t *testing.T) {
	first := ring(t, "a", "b")
	second := succeed(t, first, ring(t, "c", "b"))
	wantSame(t, second.CacheSites(), []SiteID{2, 3})
	wantSame(t, liveLinks(second), []string{"b>origin", "origin>c", "c>b"})
	if _, found := second.Site("a"); found || !second.Sites[1].Retired || len(second.Into(1)) != 0 {
		t.Errorf("a is still there: %+v", second.Sites)
	}
	rebuilt, err := second.Spec().Build()
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, liveLinks(rebuilt), liveLinks(second))

	third := succeed(t, second, ring(t, "b", "a")) // the same links as at first, each written the other way round
	wantSame(t, third.Sites[:3], first.Sites)
	wantSame(t, third.Links[:6], first.Links)
}

func TestPaths(t *testing.T) {
	topo := ring(t, "a", "b", "c")
	path, err := topo.ParsePath("origin>c>b")
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, *path, Path{Sites: []SiteID{0, 3, 2}, Links: []LinkID{7, 5}, Text: "origin>c>b"})
	for _, text := range []string{"", "a", "a>c", "a>x", "a>>b"} {
		if _, err := topo.ParsePath(text); err == nil {
			t.Errorf("%q passed", text)
		}
	}
}

func FuzzParsePath(f *testing.F) {
	topo := ring(f, "a", "b", "c")
	f.Add("origin>a>b")
	f.Fuzz(func(t *testing.T, text string) {
		if path, err := topo.ParsePath(text); err == nil && (path.Text != text || !slices.Contains(topo.Into(path.Sites[1]), path.Links[0])) {
			t.Fatalf("got %+v", path)
		}
	})
}
