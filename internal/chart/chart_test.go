package chart

import (
	"encoding/xml"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot"
	"pgregory.net/rapid"

	"example.com/foresite/internal/core/topology"
)

func TestMarks(t *testing.T) {
	india, err := time.LoadLocation("Asia/Kolkata")
	if err != nil {
		t.Fatal(err)
	}
	evening := float64(time.Date(2026, 1, 5, 20, 10, 0, 0, india).Unix())
	for _, c := range []struct {
		axis     Axis
		low, top float64
		want     string
	}{
		{Axis{}, 3, 11.8, "0|2|4|6|8|10|12"},
		{Axis{}, 0, 12345, "0|5,000|10,000|15,000"},
		{Axis{Whole: true}, 0, 2, "0|1|2"},
		{Axis{Log: true}, 2e-8, 0.9, "1|0.01|0.0001|0.000001|0.00000001"},
		{Axis{Zone: india}, evening, evening + 12*3600, "21:00|Jan 6|03:00|06:00"},
		{Axis{Zone: india, Whole: true}, evening, evening + 2*86400, "Jan 6|Jan 7"},
	} {
		c.axis.Format = Count
		drawn := plot.Axis{Min: c.low, Max: c.top}
		c.axis.fit(&drawn, 6)
		var labels []string
		for _, tick := range drawn.Tick.Marker.Ticks(drawn.Min, drawn.Max) {
			labels = append(labels, strings.TrimSpace(tick.Label))
		}
		if got := strings.Join(labels, "|"); got != c.want {
			t.Errorf("%g to %g: got %s, want %s", c.low, c.top, got, c.want)
		}
	}
}

func TestAnyTopologyIsDrawnWithItsSitesApart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spec, names := topology.Spec{Origin: "origin"}, []string{"origin"}
		for i := range rapid.IntRange(1, 30).Draw(t, "sites") {
			name := fmt.Sprintf(`<&"%d`, i)
			spec.Sites = append(spec.Sites, topology.SiteSpec{Name: name, Capacity: "1"})
			for _, other := range rapid.SliceOfNDistinct(rapid.SampledFrom(names), 1, min(2, len(names)), rapid.ID).Draw(t, "neighbours") {
				spec.Links = append(spec.Links, topology.LinkSpec{Between: []string{other, name}})
			}
			names = append(names, name)
		}
		topo, err := spec.Build()
		if err != nil {
			t.Fatal(err)
		}
		layout := NewLayout(topo)
		for _, f := range []frame{halfFrame, narrowFrame} {
			checkApart(t, layout.mapIn(f))
		}
		svg := layout.Network(names[1], func(topology.LinkID) LinkLoad { return LinkLoad{Share: 2, Hint: names[1]} },
			func(topology.SiteID) SiteState { return SiteState{Hint: names[1]} })
		var figure struct {
			Drawings []struct {
				Links []string `xml:"path>title"`
				Sites []string `xml:"g>title"`
			} `xml:"svg"`
		}
		if err := xml.Unmarshal([]byte(svg), &figure); err != nil || len(figure.Drawings) != 2 {
			t.Fatalf("drew %+v: %v", figure, err)
		}
		for _, drawn := range figure.Drawings {
			if len(drawn.Links) != len(topo.Links) || len(drawn.Sites) != len(names) {
				t.Fatalf("drew %+v", drawn)
			}
		}
	})
}

func checkApart(t *rapid.T, m siteMap) {
	labels := m.labels(make([]SiteState, len(m.at)))
	for i, at := range m.at {
		if !(at.X > 0 && at.X < m.width && at.Y > 0 && at.Y < m.height) {
			t.Fatalf("site %d is at %v", i, at)
		}
		if len(m.at) <= 6 && labels[i].text == "" {
			t.Fatalf("site %d of a small region has no name", i)
		}
		for j, other := range m.at[:i] {
			if math.Hypot(at.X-other.X, at.Y-other.Y) < 2*m.width/float64(halfFrame.width) {
				t.Fatalf("site %d hides site %d", i, j)
			}
			if labels[i].text != "" && labels[j].text != "" && labels[i].overlaps(labels[j].box) {
				t.Fatalf("the name of site %d hides that of site %d", i, j)
			}
		}
	}
}

func TestLongNamesKeepWhatTellsThemApart(t *testing.T) {
	for sites, want := range map[string]string{
		"edge-fra-01.cdn.example.net edge-ber-01.cdn.example.net": "fra ber",
		"cache-1 cache-2":                       "cache-1 cache-2",
		"north.cdn.example.net cdn.example.net": "north.cdn cdn",
		"frankfurt.cdn.example.net":             "frankfurt",
		"abcdefghijklmnopqrstuvwxyz 東京都千代田区":    "abcdefghi…stuvwxyz 東京都千代田区",
	} {
		topo, err := topology.Ring(strings.Fields(sites), 1)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, name := range strings.Fields(sites) {
			site, _ := topo.Site(name)
			got = append(got, shortNames(topo)[site])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", sites, got, want)
		}
	}
}
