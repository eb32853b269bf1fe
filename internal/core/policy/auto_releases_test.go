package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
)

const (
	premiere      = "/vod/premiere"
	premiereParts = 30
	partBytes     = 1000
)

// premiereScript has two days of viewers who all watch ten segments in 720p. Then a title with three times as many
// in two renditions is announced, for an hour later, and the clock runs on for a day.
func premiereScript(topo *topology.Topology, requests float64) (s *script, announced int) {
	var rows []trace.Request
	for viewing := range 1000 {
		for segment := range 10 {
			rows = append(rows, trace.Request{
				Time: int64(firstTime + viewing*170 + segment*6), Site: viewerSites()[viewing%4], Size: partBytes,
				Item: fmt.Sprintf("/vod/t%d/720p/%d.m4s", int(model.Mix(uint64(viewing))%60), segment+1),
			})
		}
		if viewing%100 == 0 { // so that the later segments are known to be seldom reached
			for segment := 10; segment < premiereParts; segment++ {
				next := rows[len(rows)-1]
				next.Time += 5
				next.Item = fmt.Sprintf("%s/%d.m4s", next.Item[:strings.LastIndex(next.Item, "/")], segment+1)
				rows = append(rows, next)
			}
		}
	}
	s = newScript(topo, rows, 0)
	announced = len(s.events)
	now := s.events[announced-1].Time
	add := func(kind model.Kind, name string, place model.Place, last bool) *model.Event {
		s.events = append(s.events, model.Event{
			Kind: kind, Time: now, Item: s.catalog.Intern(name), Key: model.Key(name), Place: place,
			Detail: &model.Detail{On: true, Last: last, Minute: now/60 + 60, Requests: requests},
		})
		return &s.events[len(s.events)-1]
	}
	title := add(model.Announce, premiere, model.Place{}, false).Item
	addPart := func(name string, place model.Place, last bool) {
		part := add(model.AnnouncePart, premiere+"/"+name, place, last)
		part.Title, part.Size = title, partBytes
	}
	for segment := int32(1); segment <= premiereParts; segment++ {
		for _, rendition := range []string{"2160p", "720p"} {
			place := model.Place{Segment: segment, Rendition: model.RenditionKey(rendition), Move: model.Accompanies}
			addPart(fmt.Sprintf("%s/%d.m4s", rendition, segment), place, false)
		}
	}
	addPart("master.m3u8", model.Place{}, true)
	for range 96 {
		now += model.TickSeconds
		s.events = append(s.events, model.Event{Kind: model.Tick, Time: now})
	}
	return s, announced
}

// placed counts the prefetches of the premiere's parts, and those of them that leave the origin.
func placed(outcomes []outcome) (copies map[string]int, fromOrigin int) {
	copies = map[string]int{}
	for _, o := range outcomes {
		if name, found := strings.CutPrefix(o.name, premiere+"/"); found && o.Op == model.Prefetch {
			copies[name]++
			if o.Path.Source() == topology.Origin {
				fromOrigin++
			}
		}
	}
	return copies, fromOrigin
}

func TestAnAnnouncedTitleIsPlacedAsFarAndInTheRenditionsThatViewersWatch(t *testing.T) {
	for _, p := range []prices{{}, {Origin: 10, Link: 1}} {
		script, announced := premiereScript(p.On(t, ring(200*partBytes)), 80)
		outcomes := newRig("auto", script).play(nil)
		if err := checkLegal(script, outcomes); err != nil {
			t.Fatal(err)
		}
		copies, fromOrigin := placed(outcomes)
		// Eight viewers in the region get to the last segment. That is worth one copy for all, but not one at each site.
		// With prices the opening is worth further copies, though a second saves only a link or two.
		opening, last := 4, 0
		if p.Origin > 0 {
			opening, last = 2, 1
		}
		if min(copies["master.m3u8"], copies["720p/1.m4s"], copies["720p/7.m4s"]) < opening || copies["720p/30.m4s"] != last || copies["2160p/1.m4s"] > 0 {
			t.Errorf("%+v: it places %v", p, copies)
		}
		if p.Origin > 0 && fromOrigin != len(copies) {
			t.Errorf("%d parts leave the origin %d times", len(copies), fromOrigin)
		}
		restarted := newRig("auto", script)
		sameOutcomes(t, "restarted in the list", restarted.play(func(step int) {
			if step == announced+20 {
				restarted.sweep()
				restarted.restore(restarted.save())
			}
		}), outcomes)
	}
}

func TestATitleThatFewWillWatchIsNotPlaced(t *testing.T) {
	script, _ := premiereScript(ring(200*partBytes), 0.5)
	if copies, _ := placed(newRig("auto", script).play(nil)); copies["720p/1.m4s"] > 0 {
		t.Errorf("it places %v", copies)
	}
}

func TestAnAnnouncedTitleWaitsForTheFillWindow(t *testing.T) {
	script, _ := premiereScript(ring(200*partBytes), 80)
	outcomes := newRig("auto:fill-window=2-6", script).play(nil)
	for _, o := range outcomes {
		if hour := o.Time / 3600 % 24; o.Op == model.Prefetch && (hour < 2 || hour >= 6) {
			t.Fatalf("outside the window: %v", o)
		}
	}
	if copies, _ := placed(outcomes); copies["720p/1.m4s"] != 4 {
		t.Errorf("it places %v", copies)
	}
}
