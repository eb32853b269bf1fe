package learn

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// pupil is a learner with the latest forecast that it made at each site.
type pupil struct {
	*coretest.Region
	*Learner
	latest map[topology.SiteID]Forecast
}

func newPupil(t *testing.T) *pupil {
	r := coretest.NewRegion(t, coretest.Spec(1000, "origin-a-b"))
	return &pupil{r, New(r.Topo, model.DefaultMaxItems), map[topology.SiteID]Forecast{}}
}

func (p *pupil) hear(_ model.ItemID, site topology.SiteID, _ int64, f *Forecast) { p.latest[site] = *f }

func (p *pupil) ask(site, item string) *Forecast {
	p.Start(p.Request(site, item, 1), p.hear)
	return p.at(site)
}

func (p *pupil) at(site string) *Forecast {
	f := p.latest[p.Site(site)]
	return &f
}

// chanceSoon is that of a request within nine minutes: the first three spans of Forecast.Next.
func chanceSoon(f *Forecast) float32 {
	unasked := float32(1)
	for b := range 3 {
		chance, _ := f.wait(b)
		unasked *= 1 - chance
	}
	return 1 - unasked
}

func TestItLearnsThatASecondRequestFollowsTheFirstAndNoThird(t *testing.T) {
	p := newPupil(t)
	var first, second float32
	for i := range 3000 { // each item twice, five minutes apart
		p.Now += 60
		first = chanceSoon(p.ask("a", fmt.Sprint(i+2)))
		p.Now += 60
		second = chanceSoon(p.ask("a", fmt.Sprint(i)))
	}
	if first < 0.6 || second > 0.1 {
		t.Errorf("the chance of another within nine minutes is %v after the first request and %v after the second", first, second)
	}
}

func TestItFindsASteadyRate(t *testing.T) {
	p := newPupil(t)
	var random model.Random
	const items, perDay, days = 200, 2000, 8
	var sum float32
	for i := range perDay * days {
		p.Now = coretest.Midnight + int64(i)*daySeconds/perDay
		f := p.ask("a", fmt.Sprint(random.Uint64()%items))
		if i >= perDay*(days-1) {
			sum += f.Requests(0, 1)
		}
	}
	within(t, "the requests expected in a day", sum/perDay, perDay/items, 0.1)
}

func TestARequestAtOneSiteIsNewsAtAnother(t *testing.T) {
	p := newPupil(t)
	for i := range 200 {
		p.Now += 60
		p.ask([]string{"a", "b"}[i%2], fmt.Sprint(i))
	}
	before := p.ask("b", "film").Requests(0, 1)
	for range 20 {
		p.Now += 60
		p.ask("a", "film")
	}
	if after := p.at("b").Requests(0, 1); after < 2*before {
		t.Errorf("twenty requests at a moved the forecast at b from %v to %v", before, after)
	}
}

func TestTheWatchedShareIsKnownOnlyFromSessionsThatEnded(t *testing.T) {
	p := newPupil(t)
	var open []*model.Event
	for range 50 {
		e := p.Watch("a", "film", 1000)
		p.Start(e, p.hear)
		open = append(open, e)
	}
	within(t, "while all watch", p.at("a").Watched(), 1, 1e-6)
	for _, e := range open {
		p.Learner.End(p.Region.End(e, 250))
	}
	p.Start(p.Watch("b", "film", 1000), p.hear)
	within(t, "after they left", p.at("b").Watched(), 0.25, 0.05)
}

func TestAnAnnouncedTitleRaisesItsPartsUntilItIsTakenBack(t *testing.T) {
	p := newPupil(t)
	announce := func(requests float64) {
		p.Announce(p.Event(model.Announce, "origin", "film", 0, &model.Detail{Minute: p.Now / 60, Requests: requests}), p.Topo, p.hear)
	}
	announce(30000)
	// One request and a share of 1 each make a's share 2 in 3.
	within(t, "the part's requests", p.ask("a", "film#0").Requests(0, 1), 20000, 1e-3)
	announce(0)
	if requests := p.ask("a", "film#0").Requests(0, 1); requests > 1000 {
		t.Errorf("%v requests are still expected", requests)
	}
}

func TestAnEarlyGuessIsRevisedWithItsAge(t *testing.T) {
	p := newPupil(t)
	p.Now += 60
	guess := p.ask("b", "early").Requests(1, 2)
	for i := range 5 * 1440 { // nothing is ever asked for twice
		p.Now += 60
		p.ask("a", fmt.Sprint(i))
	}
	if revised := p.at("b"); revised.Age() < 3 || revised.Requests(1, 2) > guess/10 {
		t.Errorf("a guess of %v became %v at the age of %v days", guess, revised.Requests(1, 2), revised.Age())
	}
}

func TestItemsThatNobodyAsksForAreForgotten(t *testing.T) {
	p := newPupil(t)
	const perDay = 24
	for i := range 4 * int(longSilence) * perDay {
		p.Now += daySeconds / perDay
		p.ask("a", fmt.Sprint(i))
	}
	known := p.state.Ledger.Records.Len()
	if most := int(longSilence)*perDay + 1100; known > most || known < most/2 {
		t.Errorf("%d items are known, want the last %v days'", known, longSilence)
	}
	coretest.Equal(t, len(p.Marked(p.Learner)), known)
}

func TestATitleCountsItsViewingsAndItsSegmentsLeaveNothing(t *testing.T) {
	p := newPupil(t)
	const perDay, days = 240, 6
	for range perDay * days {
		p.Now += daySeconds / perDay
		for segment, move := range []model.Move{model.Begins, model.Advances, model.Accompanies, model.Seeks} {
			e := p.Request("a", fmt.Sprint("film#", segment), 1)
			e.Segment, e.Move = int32(segment+1), move
			p.Start(e, p.hear)
		}
	}
	within(t, "the viewings expected in a day", p.at("a").Requests(0, 1), perDay, 0.1)
	coretest.List(t, p.Marked(p.Learner), "film")
}

func TestAFloodOfJunkDisplacesOnlyJunk(t *testing.T) {
	p := newPupil(t)
	p.maxItems = 400
	for i := range 2 * 200 {
		p.ask("a", fmt.Sprint("film", i/2))
	}
	for i := range 20_000 {
		p.Now++
		p.ask("b", fmt.Sprint("junk", i))
		if known := p.state.Ledger.Records.Len(); known > 200+400/4+1 {
			t.Fatalf("%d items are known after %d of junk", known, i+1)
		}
	}
	for i := range 200 {
		coretest.Equal(t, p.Knows(p.Catalog.Find(fmt.Sprint("film", i))), true)
	}
}

func TestAtItsLimitTheLeastWantedItemsGo(t *testing.T) {
	p := newPupil(t)
	p.maxItems = 100
	for i := range 2 * 1000 {
		p.Now += 60
		p.ask("a", "hot")
		p.ask("a", fmt.Sprint(i/2))
		if known := p.state.Ledger.Records.Len(); known > 100 {
			t.Fatalf("%d items are known", known)
		}
	}
	coretest.Equal(t, p.state.Ledger.pair(p.state.Ledger.findPair(p.Catalog.Find("hot"), p.Site("a"))).Total, 2000)
}

type stateFunc func(*persist.Codec)

func (f stateFunc) Persist(c *persist.Codec) { f(c) }

func TestALearnerOfAnotherWidthIsRefused(t *testing.T) {
	p := newPupil(t)
	p.ask("a", "film")
	load := func(saved []byte) error { return persist.Load(bytes.NewReader(saved), newPupil(t).Learner) }
	save := func(state persist.State) []byte {
		var saved bytes.Buffer
		coretest.Must(t, persist.Save(&saved, state))
		return saved.Bytes()
	}
	coretest.Must(t, load(save(p.Learner)))
	coretest.Fails(t, load(save(stateFunc(func(c *persist.Codec) {
		c.Part("learner", inputs, 2*hidden, Ages, Horizons, scales)
		p.persistState(c)
	}))), `part "learner": it has the sizes`)

	// Layout 1 does not say its width, and twice the units pass for more categories.
	for units, refused := range map[int]bool{hidden: false, 2 * hidden: true, hidden / 2: true} {
		var old struct{ V stateVersion1 }
		w := make(weights, units*inputsVersion1+outputs*units+outputs+units)
		old.V.Network = optimizer{Live: w, Average: w, Squares: w}
		var saved bytes.Buffer
		encoder := gob.NewEncoder(&saved)
		coretest.Must(t, errors.Join(encoder.Encode(struct{ V int }{1}), encoder.Encode(old)))
		err := load(saved.Bytes())
		if refused {
			coretest.Fails(t, err, "another width")
		} else {
			coretest.Must(t, err)
		}
	}
}
