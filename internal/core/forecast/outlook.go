package forecast

import (
	"cmp"
	"math"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// Outlook is a whole forecast for a region. An item that it does not list expects no requests.
type Outlook struct {
	// Offset is that of the event which it follows from.
	Offset int64
	Span   Span
	Demand []ItemDemand
	Links  []LinkLoad
	// Score judges an earlier outlook whose span has now passed. It is nil when none has.
	Score *Score
}

// ItemDemand is the requests expected at a site for an item, or for all the segments of a title.
type ItemDemand struct {
	Site     topology.SiteID
	Item     model.ItemID
	Size     int64
	Requests float32
}

// LinkLoad is the load expected on a link: the mean flows per minute, and the bytes in all.
type LinkLoad struct {
	Link topology.LinkID
	Load
}

// Score compares an outlook, and the guess "same as yesterday", with what happened. The scored
// spans do not overlap, so scores add up.
type Score struct {
	Span  Span
	Sites []SiteScore // by site
}

// SiteScore sums over the items and titles of a site. A title counts its viewings.
type SiteScore struct {
	Requests            float64
	Forecast, Yesterday Errors
}

// Errors are sums of differences between predicted and actual requests.
type Errors struct{ Absolute, Squared float64 }

func (e *Errors) add(predicted, actual float32) {
	difference := float64(predicted - actual)
	e.Absolute += math.Abs(difference)
	e.Squared += difference * difference
}

type outlooks struct {
	history        *History
	publish        func(*Outlook)
	every, horizon int64
	demand         *Demand
	traffic        *Traffic
	learned        func(item model.ItemID, site topology.SiteID, among float64) float32 // or nil
	state          struct {
		Next int64
		// Judged is the span of the outlook that awaits its score, and Predicted is what it said.
		Judged    Span
		Predicted Tally
	}
	outlook                   Outlook
	listed, actual, yesterday Tally
}

func newOutlooks(history *History, options Options) *outlooks {
	minutes := func(d time.Duration) int64 { return min(Day, max(1, int64(cmp.Or(d, time.Hour)/time.Minute))) }
	// A floor helps to rank items, but would inflate a sum over them.
	correction := DefaultCorrection()
	correction.Floor = 0
	return &outlooks{
		history: history, publish: options.Publish, every: minutes(options.Every), horizon: minutes(options.Horizon),
		demand:  NewDemand(history, correction, minutes(options.Horizon)),
		traffic: NewTraffic(history, ByFeedback, correction, 0),
	}
}

func (o *outlooks) observe(pair PairID) {
	if o.publish != nil && pair != 0 {
		o.demand.Count(pair)
	}
}

func (o *outlooks) advance(offset int64) {
	now := o.history.Now()
	if o.publish == nil || (now < o.state.Next && !o.demand.Stale()) {
		return
	}
	o.state.Next = (floorDiv(now, o.every) + 1) * o.every
	out := &o.outlook
	*out = Outlook{Offset: offset, Span: Span{now, now + o.horizon}, Demand: out.Demand[:0], Links: out.Links[:0]}
	judging := now >= o.state.Judged.To
	if judging {
		out.Score = o.score()
		o.state.Judged = out.Span
		o.state.Predicted.Reset()
	}
	o.listDemand(judging)
	o.traffic.Refresh()
	for id, link := range o.history.topo.Links {
		if !link.Retired {
			load := o.traffic.Predict(topology.LinkID(id), out.Span)
			load.Flows /= float64(o.horizon)
			out.Links = append(out.Links, LinkLoad{topology.LinkID(id), load})
		}
	}
	o.publish(out)
}

func (o *outlooks) listDemand(judging bool) {
	o.listed.Reset()
	o.demand.Refresh(&o.listed)
	if o.learned != nil {
		o.listLearned(judging)
		return
	}
	o.listed.Include(&o.demand.state.Observed)
	for _, id := range o.listed.Pairs {
		o.list(id, float32(o.demand.Requests(id)), judging)
	}
}

// leastADay is the rate below which a learned forecast, which is never quite zero, is left out.
const leastADay = 0.5

func (o *outlooks) listLearned(judging bool) {
	o.listed.Reset()
	o.history.addAnnounced(&o.listed, o.outlook.Span)
	among, least := o.demand.regionRequests(o.listed.total()), float32(leastADay*float64(o.horizon)/Day)
	for i, pair := range o.history.state.Pairs.Entries {
		if pair.Item == 0 {
			continue
		}
		id, requests := PairID(i), o.learned(pair.Item, pair.Site, among)
		if announced := o.listed.Of(id); requests >= least || announced > 0 {
			o.list(id, max(requests, announced), judging)
		}
	}
}

func (o *outlooks) list(id PairID, requests float32, judging bool) {
	if pair := o.history.Pair(id); requests > 0 && !o.history.topo.Sites[pair.Site].Retired {
		o.outlook.Demand = append(o.outlook.Demand, ItemDemand{pair.Site, pair.Item, pair.Size, requests * o.history.requestsEach(pair)})
		if judging {
			o.state.Predicted.Add(id, requests)
		}
	}
}

// score returns nil where the window does not hold both the span and the day before it.
func (o *outlooks) score() *Score {
	h, span := o.history, o.state.Judged
	dayBefore := daysEarlier(h.topo.Zone, span.From, 1)
	if span.Len() == 0 || dayBefore < h.state.First || h.Now()-span.To > Day {
		return nil
	}
	o.actual.Reset()
	o.yesterday.Reset()
	o.listed.Reset()
	h.AddRequests(&o.actual, span)
	h.AddRequests(&o.yesterday, Span{dayBefore, dayBefore + span.Len()})
	for _, tally := range []*Tally{&o.actual, &o.yesterday, &o.state.Predicted} {
		o.listed.Include(tally)
	}
	score := &Score{Span: span, Sites: make([]SiteScore, len(h.topo.Sites))}
	for _, id := range o.listed.Pairs {
		site, actual := &score.Sites[h.Pair(id).Site], o.actual.Of(id)
		site.Requests += float64(actual)
		site.Forecast.add(o.state.Predicted.Of(id), actual)
		site.Yesterday.add(o.yesterday.Of(id), actual)
	}
	return score
}

func (o *outlooks) persist(c *persist.Codec) {
	c.Part("outlooks")
	persist.Value(c, &o.state)
	o.demand.Persist(c)
	o.traffic.Persist(c)
}
