// Package totals forecasts all the sessions and bytes of a region and of its sites, whatever titles they are for.
//
// It keeps four weeks of each as a series. A forecast is the series' daily profile, times the weekday's factor,
// times a blend of its recent rates. The profile, the blend and the interval are fitted anew each day.
package totals

import (
	"time"

	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// place is a site, or the region as a whole. It has no Values until its first request.
type place struct{ Sessions, Bytes series }

// Region is the state machine of one region. The zero value has seen nothing.
type Region struct {
	state struct {
		Timeline timeline
		Whole    place
		Sites    []place
		// Advice is the parent of the region's sessions.
		Advice lifts
		// Began is the minute of the first request, and Now that of the clock.
		Began, Now int64
		// Silent counts the latest closed steps without a session, and Unfitted those since the last fit.
		Silent, Unfitted int
		// InGap says that those silent steps may yet prove to be a gap.
		InGap bool
	}
}

func (r *Region) started() bool { return len(r.state.Timeline.Covered) > 0 }

// Add counts sessions and bytes at a site in a minute. One before the present amends it, while it is kept.
func (r *Region) Add(site topology.SiteID, minute int64, sessions, bytes float64) {
	s := &r.state
	if !r.started() {
		s.Began = s.Now
		s.Timeline.First, s.Timeline.Covered = reach.Step(s.Now), []float32{0}
		s.Advice = make(lifts, 1)
	}
	for int(site) >= len(s.Sites) {
		s.Sites = append(s.Sites, place{})
	}
	index := int(reach.Step(minute) - s.Timeline.First)
	for _, p := range [...]*place{&s.Whole, &s.Sites[site]} {
		if p.Sessions.Values == nil {
			r.open(p)
		}
		if index >= p.Sessions.Start {
			p.Sessions.Values[index] += float32(sessions)
			p.Bytes.Values[index] += float32(bytes)
		}
	}
}

// open starts a place's series. A site that is first heard from within a day was there from the start.
func (r *Region) open(p *place) {
	t, whole := &r.state.Timeline, &r.state.Whole
	fresh := series{Profiles: whole.Sessions.Profiles, Blends: firstBlends(true), Doubts: firstDoubts()}
	if p == whole {
		fresh.Profiles, fresh.Blends = flatProfiles(), firstBlends(false)
	}
	if t.open() >= daySteps {
		fresh.Start = t.open()
	}
	p.Sessions, p.Bytes = fresh, fresh
	p.Sessions.Values, p.Bytes.Values = make([]float32, len(t.Covered)), make([]float32, len(t.Covered))
}

// ForgetBytes starts the series of bytes afresh, for a past of which only the sessions are known.
func (r *Region) ForgetBytes() {
	s := &r.state
	s.Whole.Bytes.Start = max(0, s.Timeline.open())
	for i := range s.Sites {
		s.Sites[i].Bytes.Start = s.Whole.Bytes.Start
	}
	if r.started() {
		r.fit()
	}
}

// Advance moves the clock to a later minute. It returns the sessions that the time between would have had at a rate of one,
// or none in a gap.
func (r *Region) Advance(minute int64, zone *time.Location) (usual float64) {
	s := &r.state
	t := &s.Timeline
	if r.started() && reach.Step(minute)-reach.Step(s.Now) > keptSteps {
		*r = Region{}
	}
	t.setZone(zone)
	before := s.Now
	s.Now = minute
	if !r.started() {
		return 0
	}
	for {
		from := (t.First + int64(t.open())) * reach.StepMinutes
		t.Covered[t.open()] = float32(min(minute, from+reach.StepMinutes)-max(s.Began, from)) / reach.StepMinutes
		if !s.InGap || s.Whole.Sessions.Values[t.open()] > 0 {
			usual += s.Whole.Sessions.usual(t, t.open()) * float64(min(minute, from+reach.StepMinutes)-max(before, from)) / reach.StepMinutes
		}
		if minute < from+reach.StepMinutes {
			break
		}
		r.closeStep()
	}
	// A young region has more to learn from each step.
	if s.Unfitted >= min(daySteps, 1+t.open()/8) || (t.open() >= daySteps && t.open()-s.Unfitted < daySteps) {
		r.fit()
	}
	return usual
}

// Advise gives the region's coming rate of sessions from another source, over its rate in the last days. It holds for
// the open step, and is followed as far as earlier advice has proved right. Zero is no advice.
func (r *Region) Advise(lifts [reach.Learnt]float64) {
	if r.started() && !r.state.InGap {
		r.state.Advice[r.state.Timeline.open()] = lifts
	}
}

func (r *Region) closeStep() {
	s := &r.state
	closed := s.Timeline.open()
	if s.Whole.Sessions.Values[closed] == 0 {
		s.Silent++
		r.judgeSilence(closed+1, false)
	} else if s.Silent > 0 {
		r.judgeSilence(closed, true)
		if s.Silent > daySteps {
			s.Unfitted = daySteps
		}
		s.Silent = 0
	}
	s.Unfitted++
	s.Advice = append(s.Advice, [reach.Learnt]float64{})
	s.Timeline.Covered = append(s.Timeline.Covered, 0)
	r.eachSeries(func(each *series) { each.Values = append(each.Values, 0) })
}

func (r *Region) eachSeries(visit func(*series)) {
	visit(&r.state.Whole.Sessions)
	visit(&r.state.Whole.Bytes)
	for i := range r.state.Sites {
		if site := &r.state.Sites[i]; site.Sessions.Values != nil {
			visit(&site.Sessions)
			visit(&site.Bytes)
		}
	}
}

// fit makes the region's sessions the parent of its bytes, and each of those the parent of the sites'.
func (r *Region) fit() {
	s := &r.state
	t := &s.Timeline
	s.Unfitted = 0
	if old := t.open() - keptSteps; old > 0 {
		t.dropOldest(old)
		s.Advice = s.Advice[old:]
		r.eachSeries(func(each *series) { each.Values, each.Start = each.Values[old:], max(0, each.Start-old) })
	}
	s.Whole.Sessions.fitProfiles(t, flatProfiles(), true)
	s.Whole.Bytes.fitProfiles(t, s.Whole.Sessions.Profiles, false)
	sessions := s.Whole.Sessions.fit(t, s.Advice, firstBlends(false))
	bytes := s.Whole.Bytes.fit(t, sessions, firstBlends(true))
	for i := range s.Sites {
		if site := &s.Sites[i]; site.Sessions.Values != nil {
			site.Sessions.fitProfiles(t, s.Whole.Sessions.Profiles, false)
			site.Bytes.fitProfiles(t, s.Whole.Bytes.Profiles, false)
			site.Sessions.fit(t, sessions, firstBlends(true))
			site.Bytes.fit(t, bytes, firstBlends(true))
		}
	}
}

// CompareDays learns a weekday's factor from each title's sessions on two days, which lie between three minutes.
// It comes after Advance has reached the last of those.
func (r *Region) CompareDays(from, between, to int64, titles []TwoDays) {
	t := &r.state.Timeline
	first, end := int(reach.Step(from)-t.First), int(reach.Step(to)-t.First)
	clocksChanged := to-between != between-from
	if !r.started() || first < -mostUncovered || clocksChanged {
		return
	}
	uncovered := float32(end - first)
	for _, covered := range t.Covered[max(0, first):end] {
		uncovered -= covered
	}
	if found, known := changeOf(titles); known && uncovered <= mostUncovered {
		t.Week.learn(t.moment(int(reach.Step(between)-t.First)).weekday, found)
		r.fit()
	}
}

// mostUncovered is the steps that two days may lack, and still be compared.
const mostUncovered = 2

// Persist saves or restores the state.
func (r *Region) Persist(c *persist.Codec, zone *time.Location) {
	c.Part("totals", reach.StepMinutes)
	persist.Value(c, &r.state)
	if c.Loading() {
		r.state.Timeline.setZone(zone)
	}
}
