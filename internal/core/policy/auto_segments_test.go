package policy_test

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

func (s synthetic) played(players workload.Players) synthetic {
	players.Seed, players.Segment = 7, cmp.Or(players.Segment, 30*time.Second)
	return must(trace.ReadAll(players.Apply(trace.FromSlice(s))))
}

func cheapest(results []result.Result) result.Result {
	return slices.MinFunc(results, func(a, b result.Result) int { return cmp.Compare(a.MissBytes, b.MissBytes) })
}

func TestOnSegmentsAutoBeatsTheConventionalPoliciesUnderEveryNaming(t *testing.T) {
	t.Parallel()
	sessions := generate("cable", 4, 200, 1500)
	folders := sessions.played(workload.Players{Naming: workload.Folders, Audio: true})
	config := folders.plan(t, "10%", "auto", "lru", "s3fifo", "decay", "tinylfu")
	results := folders.run(t, config)
	if best := cheapest(results[1:]); float64(results[0].MissBytes) > 0.96*float64(best.MissBytes) {
		t.Errorf("auto moves %d bytes, and %s %d", results[0].MissBytes, best.Policy, best.MissBytes)
	}
	config.Policies = config.Policies[:1]
	for _, players := range []workload.Players{{Naming: workload.Flat}, {Naming: workload.Times}, {Naming: workload.Times, CMCD: true}} {
		players.Audio = true
		if ratio := float64(sessions.played(players).run(t, config)[0].MissBytes) / float64(results[0].MissBytes); math.Abs(ratio-1) > 0.01 {
			t.Errorf("%+v moves %.3f of the bytes of folders", players, ratio)
		}
	}
}

func TestAutosConstraintsHoldOnSegments(t *testing.T) {
	t.Parallel()
	history := generate("cable", 4, 200, 1000).played(workload.Players{Naming: workload.Flat})
	config := history.plan(t, "10%", "auto", "auto:objective=links", "auto:write-budget=0.2")
	results := history.run(t, config)
	if plain, links := results[0], results[1]; links.BottleneckBytes > plain.BottleneckBytes/100*95 {
		t.Errorf("the busiest link carries %d, against %d", links.BottleneckBytes, plain.BottleneckBytes)
	}
	if written, most := results[2].WriteBytes, 4*results[2].Capacity*(10+2*5)/10; written > most || results[0].WriteBytes < most {
		t.Errorf("it writes %d with a budget of %d for five days, and %d without", written, most, results[0].WriteBytes)
	}
	rows := history.decisions(t, history.plan(t, "40%", "auto:write-budget=0.1:fill-window=2-6"))
	for _, r := range rows {
		if hour := time.Unix(r.time, 0).UTC().Hour(); r.op == "prefetch" && (hour < 2 || hour >= 6) {
			t.Fatalf("%v is outside the window", r)
		}
	}
}

// The same viewings in segments a tenth as long have ten times the names.
func TestTheForecastersStateDoesNotGrowWithTheSegments(t *testing.T) {
	t.Parallel()
	sessions := generate("cable", 1, 100, 400)
	size := func(segment time.Duration) (names, saved int) {
		r := newRig("auto", newScript(ring(1e9), sessions.played(workload.Players{Naming: workload.Flat, Segment: segment}), 0))
		r.play(nil)
		var state bytes.Buffer
		coretest.Must(t, persist.Save(&state, r.forecaster))
		r.own.Sweep(r.forecaster)
		return r.own.Len(), state.Len()
	}
	fewNames, fewBytes := size(40 * time.Second)
	if names, saved := size(4 * time.Second); names > fewNames*11/10 || saved > fewBytes*12/10 || names > 100*7 {
		t.Errorf("it keeps %d names in %d bytes, and with long segments %d in %d", names, saved, fewNames, fewBytes)
	}
}

// watch asks for the first segments of a title, six seconds apart.
func (c *workedCase) watch(site, title string, count int32) (decided []string) {
	for segment := int32(1); segment <= count; segment++ {
		c.Now += 6
		e := c.Request(site, fmt.Sprint(title, "#", segment), 1)
		e.Place = model.Place{Segment: segment, From: segment - 1, Move: model.Advances}
		if segment == 1 {
			e.Move = model.Begins
		}
		decided = append(decided, c.step(e)...)
	}
	return decided
}

func TestAutoSparesASegmentThatAViewerIsOnTheWayTo(t *testing.T) {
	for viewerAt, victim := range map[string]string{"a": "other", "b": "film"} {
		c := newWorkedCase(t, "auto", coretest.Spec(6, "origin-a-b"))
		for _, title := range slices.Concat([]string{"film"}, slices.Repeat([]string{"other"}, 40)) {
			c.Now += 900
			c.watch("a", title, 3)
		}
		c.Now += 900
		c.watch(viewerAt, "film", 1)
		c.step(c.Event(model.Pin, "a", "film#1", 0, &model.Detail{On: true}))
		decided := c.step(c.Event(model.Pin, "a", "trailer", 1, &model.Detail{On: true}))
		if !strings.HasPrefix(decided[0], "evict "+victim+"#") {
			t.Errorf("with the viewer at %s, got %q, want a segment of %s to go", viewerAt, decided, victim)
		}
	}
}

// fewReturn has a few favourites among items that are asked for once, and viewers who leave early.
func fewReturn() (s synthetic) {
	random := rand.New(rand.NewPCG(7, 0))
	for i := range int64(12_000) {
		item := fmt.Sprint("once", i)
		if random.IntN(4) > 0 {
			item = fmt.Sprint("favourite", i/100+random.Int64N(20))
		}
		s = append(s, trace.Request{Time: coretest.Midnight + 40*i, Site: "v1", Item: item, Size: 10_000, Bitrate: 800, Duration: 1 + random.Int64N(50)})
	}
	return s
}

// justAsked is ten minutes in which only recency tells: most requests repeat one of the last few hundred.
func justAsked() (s synthetic) {
	random := rand.New(rand.NewPCG(7, 0))
	var recent []string
	for i := range int64(30_000) {
		item := fmt.Sprint(i)
		if at := len(recent) - 1 - random.IntN(300); at >= 0 && random.IntN(3) > 0 {
			item = recent[at]
			recent = slices.Delete(recent, at, at+1)
		}
		recent = append(recent, item)
		s = append(s, trace.Request{Time: coretest.Midnight + i/50, Site: "v1", Item: item, Size: 1})
	}
	return s
}

func TestAutoDoesNotLoseToASimpleRule(t *testing.T) {
	for name, c := range map[string]struct {
		history  synthetic
		capacity string
	}{"few return": {fewReturn(), "40%"}, "just asked": {justAsked(), "300"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A budget that never binds leaves the forecasts without rivals.
			results := c.history.run(t, c.history.plan(t, c.capacity, "auto", "auto:write-budget=1000000", "lru", "lru:admit=nhit", "lru:admit=nhit:n=3"))
			best := cheapest(results[2:])
			with, without := float64(results[0].MissBytes)/float64(best.MissBytes), float64(results[1].MissBytes)/float64(best.MissBytes)
			if with > 1.01 || without < 1.03 {
				t.Errorf("auto moves %.3f of the bytes of %s, and its forecasts alone %.3f", with, best.Policy, without)
			}
		})
	}
}

func TestARestartChangesNothingWhileAutoFollowsARivalOrPlayers(t *testing.T) {
	players := generate("cable", 1, 30, 300).played(workload.Players{Naming: workload.Times, Audio: true})
	for name, s := range map[string]*script{
		"few return": newScript(ring(5e6), fewReturn()[:3000], 0), "just asked": newScript(ring(300), justAsked()[:6000], 0),
		"players": newScript(tree(3e9), players, 0).withOperator(1),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, restarted := newRig("auto", s).play(nil), newRig("auto", s)
			coretest.Must(t, checkLegal(s, want))
			sameOutcomes(t, name, restarted.play(func(step int) {
				if step%(len(s.events)/7) == 100 {
					restarted.sweep()
					restarted.restore(restarted.save())
				}
			}), want)
		})
	}
}

func TestAutoOnTheRealPlaysOfShortVideos(t *testing.T) {
	t.Parallel()
	history := synthetic(readTrace(t, checkout.Shared(t, "data/kuairand.csv")))
	for _, share := range []string{"1%", "10%"} {
		results := history.run(t, history.plan(t, share, "auto", "tinylfu", "lru:admit=nhit", "lru:admit=nhit:n=3", "arc:admit=nhit", "decay:admit=nhit"))
		if best := cheapest(results[1:]); float64(results[0].MissBytes) > 1.01*float64(best.MissBytes) {
			t.Errorf("with %s, auto moves %d bytes, and %s %d", share, results[0].MissBytes, best.Policy, best.MissBytes)
		}
	}
}

func TestAnAnnouncedTitlesSegmentsAreStoredForItsFirstViewer(t *testing.T) {
	for requests, want := range map[float64]string{0: "stream premiere#1 origin>a", 5000: "fill premiere#1 origin>a"} {
		c := newWorkedCase(t, "auto", coretest.Spec(3, "origin-a"))
		for range 200 {
			c.Now += 60
			c.watch("a", "film", 3)
		}
		c.step(c.Event(model.Announce, "origin", "premiere", 0, &model.Detail{Minute: c.Now / 60, Requests: requests}))
		decided := c.watch("a", "premiere", 1)
		coretest.Equal(t, decided[len(decided)-1], want)
	}
}
