package policy_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

const (
	segmentSeconds = 300
	segmentBytes   = segmentSeconds * bitrate / 8
)

// viewings reads "a2 b1@v2" as a viewing of two segments of a at v1, and an hour later one of b at v2.
func viewings(text string, from int64) (sessions []trace.Request) {
	for i, word := range strings.Fields(text) {
		site := "v1"
		if len(word) > 2 {
			site = word[3:]
		}
		sessions = append(sessions, trace.Request{
			Time: from + int64(i)*3600, Item: word[:1], Site: site,
			Size: 3 * segmentBytes, Bitrate: bitrate, Duration: int64(word[1]-'0') * segmentSeconds,
		})
	}
	return sessions
}

// namedAs turns sessions into a player's requests. The layout takes a title and a number.
func namedAs(layout string, sessions []trace.Request) (rows []trace.Request) {
	for _, s := range sessions {
		for k := range s.Duration / segmentSeconds {
			rows = append(rows, trace.Request{Time: s.Time + 4*k, Item: fmt.Sprintf(layout, s.Item, k), Site: s.Site, Size: segmentBytes})
		}
	}
	return rows
}

func TestWindowLFUCountsViewingsOfAProgramme(t *testing.T) {
	for _, c := range []shorthandCase{
		{"a#1 has its programme's three viewings", "window-lfu", 2, "a2 a1 a1 b1 b1", "+a#0 +a#1 =a#0 =a#0 ~b#0 ~b#0"},
		{"so has a segment that is new", "window-lfu", 2, "b1 b1 a1 a1 a2", "+b#0 =b#0 +a#0 =a#0 =a#0 -b#0 +a#1"},
		{"a long viewing counts once", "window-lfu", 1, "b1 b1 a3", "+b#0 =b#0 ~a#0 ~a#1 ~a#2"},
		{"all its segments fall together", "window-lfu:window=150m", 2, "a2 a1 b2 b2", "+a#0 +a#1 =a#0 ~b#0 ~b#1 -a#1 +b#0 -a#0 +b#1"},
		{"others' viewings count for all segments", "window-lfu:counts=global", 2, "a2 a1@v2 b1", "+a#0 +a#1 +a#0@v2 ~b#0"},
		{"and count once", "window-lfu:counts=delayed", 1, "b1 b1 b1 a2@v2 a1", "+b#0 =b#0 =b#0 +a#0@v2 -a#0@v2 +a#1@v2 ~a#0"},
	} {
		topo, sessions := network(c.capacity*segmentBytes, star()...), viewings(c.requests, firstTime)
		for layout, s := range map[string]*script{
			"%s#%d":                      newScript(topo, sessions, segmentSeconds*time.Second),
			"/vod/%s/720p/seg_%d.m4s":    newScript(topo, namedAs("/vod/%s/720p/seg_%d.m4s", sessions), 0),
			"/vod/%s/index_720p_%05d.ts": newScript(topo, namedAs("/vod/%s/index_720p_%05d.ts", sessions), 0),
		} {
			got := retold(topo, newRig(c.policy, s).play(nil))
			for _, title := range []string{"a", "b"} {
				for k := range 3 {
					got = strings.ReplaceAll(got, fmt.Sprintf(layout, title, k), fmt.Sprint(title, "#", k))
				}
			}
			if got != c.want {
				t.Errorf("%s on %s: %s\n got %s\nwant %s", c.policy, layout, c.why, got, c.want)
			}
		}
	}
}

func TestWindowLFUAtAMidTierCountsViewingsThatBeginBelowIt(t *testing.T) {
	topo := network(2*segmentBytes, "origin-mid", "mid-v1", "mid-v2")
	r := newRig("window-lfu", newScript(topo, viewings("a2 a1 a1 b1@v2 b1@v2", firstTime), segmentSeconds*time.Second))
	coretest.Equal(t, retold(topo, r.play(nil)), "+a#0@mid +a#0 +a#1@mid +a#1 =a#0 =a#0 +b#0@v2 =b#0@v2")
}

// The files hold a site of three segments after the viewings "a2 a1 a1 b1 b1", when each segment had its own count.
func TestWindowLFUResumesLayout2WithCountsByProgramme(t *testing.T) {
	for _, counts := range []string{"local", "delayed"} {
		s := newScript(network(3*segmentBytes, "origin-v1"), viewings("c1 c1", firstTime+5*3600), segmentSeconds*time.Second)
		r := newRig("window-lfu:counts="+counts, s)
		r.restore(must(os.ReadFile("testdata/layout2/window-lfu-" + counts)))
		got := map[string]float64{}
		for item, worth := range worths(r.placer.Cache(1)) {
			got[r.own.Name(item)] = worth
		}
		coretest.Equal(t, fmt.Sprint(got), "map[a#0:3 a#1:3 b#0:2]")
		coretest.Equal(t, retold(s.topo, r.play(nil)), "~c#0 -b#0 +c#0")
	}
}

func TestWindowLFUCountsAPlaylistByItself(t *testing.T) {
	c := coretest.NewRegion(t, coretest.Spec(10, "origin-a"))
	placer := must(backtest.ParsePolicy("window-lfu")).NewPlacer(c.Topo)
	for range 3 {
		placer.Apply(c.Request("a", "film#playlist", 1), nil)
	}
	first := c.Request("a", "film#0", 1)
	first.Place = model.Place{Segment: 1, Move: model.Begins}
	placer.Apply(first, nil)
	got := worths(placer.Cache(1))
	coretest.Equal(t, got[c.Catalog.Find("film#playlist")], 3)
	coretest.Equal(t, got[first.Item], 1)
}
