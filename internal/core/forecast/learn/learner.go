package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Emit receives a forecast, which is valid until it returns.
type Emit func(item model.ItemID, site topology.SiteID, size int64, f *Forecast)

// Learner is the state machine of one region. Its items are what events have as their Subject: whole items, and
// the titles of segments.
type Learner struct {
	// Forgot, if set, is called after items have been forgotten.
	Forgot func()
	// Regional has an item's forecasts for some sites followed by one for the WholeRegion.
	Regional bool

	state    learnerState
	maxItems int
	pass     pass
	forecast Forecast
	upcoming upcoming
}

type learnerState struct {
	Clock         Clock
	Ledger        itemTables // checkpoints have this name
	Watching      watching
	Seasons       seasons
	Around        regionFacts
	Announcements []announcement
	SiteRequests  []float64
	Network       optimizer
	Examples      examples
	Revision      revision
	Latest        []expectation // always nil, and only there for layouts up to 4 to load
	Random        model.Random
	Credit        float64
	// Gap is the recent mean wall time between requests.
	Gap               float64
	Requests          int64
	Surveyed, Thinned float64
}

// New returns a learner that knows nothing yet, and will keep statistics of so many items at most.
func New(topo *topology.Topology, maxItems int) *Learner {
	l := &Learner{maxItems: maxItems}
	l.state.Network, l.state.Watching = newOptimizer(&l.state.Random), newWatching()
	l.Fit(topo)
	return l
}

// Fit tells the learner of a new topology.
func (l *Learner) Fit(topo *topology.Topology) {
	l.state.Clock.Fit(topo)
	model.At(&l.state.SiteRequests, len(topo.Sites)-1)
	l.survey()
}

// Start takes in a request. It emits forecasts for the sites where the item's outlook has moved, and
// last for the request's own.
func (l *Learner) Start(e *model.Event, emit Emit) {
	s, item := &l.state, e.Subject()
	if item == 0 {
		s.Clock.Carry(e.Size)
		return
	}
	gap := l.advance(e)
	at := s.Ledger.count(item, e.Site, s.Clock.Now)
	r := s.Ledger.record(s.Ledger.pair(at).Record)
	if e.IsSegment() {
		r.Segmented = true
	} else {
		l.noteWhole(r, e)
	}
	r.Category = uint8(e.Category % categories)
	s.Network.admit(int(r.Category))

	l.revise(emit)
	isNews := l.priceElsewhere(at, r, e.Time, emit)
	if !l.staysCalm(at) {
		l.priceRequest(at, e.Time, emit)
		isNews = true
	}
	if l.Regional || r.Region != 0 {
		region := s.Ledger.regionOf(s.Ledger.pair(at).Record)
		if !l.staysCalm(region) && isNews && l.Regional {
			l.priceRequest(region, e.Time, emit)
		}
	}

	switch {
	case e.IsSegment():
	case e.Session == 0:
		l.watched(r, e)
	default:
		r.Viewing.Open++
	}
	l.train(gap)
}

func (l *Learner) noteWhole(r *record, e *model.Event) {
	if r.Size != e.Size || r.Viewing.Group == 0 {
		r.Size, r.Viewing.Group = e.Size, l.state.Watching.groupOf(e)
	}
	r.PartOf = e.Title
	if e.Title != 0 {
		l.countAnnouncedPart(e.Title)
	}
}

// End takes in the end of a session.
func (l *Learner) End(e *model.Event) {
	s := &l.state
	if id := s.Ledger.find(e.Item); id != 0 {
		r := s.Ledger.record(id)
		r.Viewing.Open = max(0, r.Viewing.Open-1)
		l.watched(r, e)
	}
}

func (l *Learner) watched(r *record, e *model.Event) {
	if e.Bytes > 0 && e.Size > 0 {
		l.state.Watching.observe(&r.Viewing, clamp(float32(e.Bytes)/float32(e.Size), 1e-6, 1))
	}
}

func (l *Learner) advance(e *model.Event) (gap float64) {
	s := &l.state
	gap = s.Clock.Request(e.Time, e.Size)
	s.Gap += (gap + 1e-12 - s.Gap) / 64
	s.SiteRequests[e.Site]++
	s.Seasons.request(e.Time, int(e.Category%categories))
	s.Requests++
	if s.Requests < 1024 || s.Requests%32 == 0 {
		l.survey()
	}
	if s.Clock.Now-s.Thinned > 1 && s.Requests%1024 == 0 {
		s.Thinned = s.Clock.Now
		l.forgetIdle()
	}
	l.makeRoom()
	return gap
}

func (l *Learner) survey() {
	s := &l.state
	s.Around.PerCount = perCount(s.Clock.Now)
	s.Around.Pace = float32(0.5 * logOf(clamp(float32((s.Clock.Step+1e-12)/(s.Gap+1e-12)), 0.01, 100)))
	kept, total := float64(fading(s.Clock.Now - s.Surveyed)[scales-3]), 0.0
	s.Surveyed = s.Clock.Now
	for site := 1; site < len(s.SiteRequests); site++ {
		s.SiteRequests[site] = float64(s.SiteRequests[site]*kept) + 1e-9
		total += s.SiteRequests[site] + 1
	}
	s.Around.Shares = s.Around.Shares[:0]
	for _, requests := range s.SiteRequests {
		s.Around.Shares = append(s.Around.Shares, float32((requests+1)/total))
	}
}

const (
	// newsShare is the share of an item's recent requests that must be new for all its sites to hear of them.
	// It grows with the pace of the region, up to mostNewsShare.
	newsShare     = 0.3
	mostNewsShare = 0.6
	// busyADay is the number of requests from which a region saves work in these ways.
	busyADay = 20_000
	// A pair is calm only while it is asked for this often, and worth this share of the region's turnover.
	calmGap   = 6 * hour
	calmWorth = 0.4
)

// staysCalm takes in a pair's request, and reports whether its last forecast still holds.
func (l *Learner) staysCalm(at pairID) bool {
	p := l.state.Ledger.pair(at)
	l.settle(at, p)
	// The placer keeps a title's forecast only while it needs it, so each viewer must bring one.
	if p.Calm == 0 || p.Gap >= calmGap || l.state.Ledger.record(p.Record).Segmented {
		return false
	}
	p.Calm--
	return true
}

func (l *Learner) priceRequest(at pairID, second int64, emit Emit) {
	l.price(at, true, second, emit)
	l.state.Ledger.pair(at).Calm = l.calm(&l.forecast)
}

// calm is how many requests may pass without a new forecast, which saves half the work in a busy region.
// Copies worth more than the region's bytes a day for each byte of its capacity all fit together, so one
// near that is in no danger, and a few more requests change little when there have been many.
func (l *Learner) calm(f *Forecast) uint8 {
	clock := &l.state.Clock
	turnovers := float32(clock.Bytes/(clock.Requests*clock.Step*clock.Capacity)) * l.state.Watching.Groups[0].Mean
	if f.Watched()*f.Rates()[1] < calmWorth*turnovers {
		return 0
	}
	return uint8(clamp(float32(0.1*f[evidenceTerm])-1, 0, 8))
}

// maxNeighbours bounds the work for a request in a region of many sites. They take turns.
const maxNeighbours = 4

// priceElsewhere makes new forecasts at the other sites for which this request is news, and reports whether it was.
func (l *Learner) priceElsewhere(own pairID, r *record, second int64, emit Emit) bool {
	// A quiet region has time to pass on every request.
	share := clamp(newsShare/float32(float64(l.state.Clock.Step*busyADay)+1e-9), 0, mostNewsShare)
	if r.Segmented { // a viewing is a hundred requests, and worth the work
		share = 0
	}
	r.News++
	if r.News < share*r.Tally.Counts[scales-3] {
		return false
	}
	r.News = 0
	for range min(r.Sites, maxNeighbours) {
		at := r.First
		r.First = l.state.Ledger.pair(at).Next
		if at != own {
			l.price(at, false, second, emit)
		}
	}
	return r.Sites > 1
}

func (l *Learner) price(at pairID, own bool, second int64, emit Emit) {
	s, f := &l.state, &l.forecast
	p := s.Ledger.pair(at)
	r := s.Ledger.record(p.Record)
	if !own {
		l.outdate(at, p)
	}
	before := (*[outputs]float32)(f[:])
	s.Around.Now, s.Around.Season = s.Clock.Now, s.Seasons.ByCategory[r.Category]
	f[evidenceTerm] = l.describe(p, own, &s.Around, &l.pass, before)
	l.remember(at, p, before)
	l.predict(r, f)
	l.expect(r, p.Site, second, f)
	emit(r.Item, p.Site, r.Size, f)
}

// predict turns the prior that describe has left in f into a forecast.
func (l *Learner) predict(r *record, f *Forecast) {
	l.state.Network.Average.forward(&l.pass)
	correct(&l.pass.out)
	for o, correction := range &l.pass.out {
		f[o] *= roughExp(correction)
	}
	f[watchedTerm], f[ageTerm] = 1, 0
	if r.Size > 0 || !r.Segmented {
		f[watchedTerm] = l.state.Watching.share(&r.Viewing)
	}
}

// Knows reports whether the learner has statistics of an item.
func (l *Learner) Knows(item model.ItemID) bool { return l.state.Ledger.find(item) != 0 }

// Mark implements model.Holder.
func (l *Learner) Mark(keep func(model.ItemID)) {
	for i := range l.state.Ledger.Records.Entries {
		keep(l.state.Ledger.Records.Entries[i].Item)
		keep(l.state.Ledger.Records.Entries[i].PartOf)
	}
}

// IsBusy reports whether requests have lately come faster than they do on average.
func (l *Learner) IsBusy() bool { return l.state.Gap*l.state.Clock.Requests < l.state.Clock.Active }
