package forecast

import (
	"cmp"

	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/forecast/shares"
	"example.com/foresite/internal/core/forecast/totals"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// sessionCounts is all that outlooks know of past demand: sessions by title, and the bytes that requests delivered.
type sessionCounts struct {
	// window has the sessions of each title at each site by the minute.
	window *History
	totals totals.Region
	shares *shares.Table

	// open is by session.
	open []openRequest
	// ended is the bytes delivered by the requests that ended lately, and their items' sizes.
	ended struct{ Bytes, Size float64 }
}

// openRequest has been counted with a guess at its bytes, which its end will amend.
type openRequest struct {
	Title  model.ItemID
	Minute int64
	Bytes  float64
	Open   bool
}

// endedKept lets the delivered share be a mean over the last few thousand requests.
const endedKept = 1 - 1.0/4096

func newSessionCounts(like *History) *sessionCounts {
	return &sessionCounts{window: newHistory(like.topo, like.rpm.allocator, like.maxItems), shares: shares.NewTable(like.maxItems)}
}

func (s *sessionCounts) start(e *model.Event) {
	title, bytes := cmp.Or(e.Title, e.Item), float64(e.Bytes)
	if e.Session != 0 {
		bytes = float64(e.Size)
		if s.ended.Size > 0 {
			bytes *= s.ended.Bytes / s.ended.Size
		}
		*model.At(&s.open, e.Session) = openRequest{title, s.window.Now(), bytes, true}
	}
	if e.StartsSession() {
		s.addSession(title, e.Site)
	}
	s.totals.Add(e.Site, s.window.Now(), 0, bytes)
	s.shares.AddRequests(title, 1, bytes)
}

func (s *sessionCounts) addSession(title model.ItemID, site topology.SiteID) {
	if gone := s.window.crowdedOut(); gone != nil {
		s.window.evict(gone)
	}
	s.window.recordRequest(title, site)
	s.totals.Add(site, s.window.Now(), 1, 0)
	s.shares.AddSession(title, site)
}

func (s *sessionCounts) end(e *model.Event) {
	s.ended.Bytes = s.ended.Bytes*endedKept + float64(e.Bytes)
	s.ended.Size = s.ended.Size*endedKept + float64(e.Size)
	open := model.At(&s.open, e.Session)
	if open.Open {
		more := float64(e.Bytes) - open.Bytes
		s.totals.Add(e.Site, open.Minute, 0, more)
		s.shares.AddRequests(open.Title, 0, more)
	}
	*open = openRequest{}
}

func (s *sessionCounts) advance(minute int64) {
	w := s.window
	if w.state.Started && minute <= w.Now() {
		return
	}
	ended, newStep := w.Today(), reach.Step(minute) != reach.Step(w.Now())
	newDay := w.enter(minute)
	s.shares.Advance(minute, s.totals.Advance(minute, w.topo.Zone))
	if newStep {
		s.totals.Advise(s.shares.Lifts())
	}
	if !newDay {
		return
	}
	if ended.To == w.Today().From {
		s.compareDays(Period(w.topo.Zone, ended.From-1, Day, 0), ended)
	}
	w.expire()
}

func (s *sessionCounts) compareDays(before, after Span) {
	var first, second, both Tally
	s.window.AddRequests(&first, before)
	s.window.AddRequests(&second, after)
	both.Include(&first)
	both.Include(&second)
	var titles []totals.TwoDays
	places := map[model.ItemID]int{}
	for _, pair := range both.Pairs {
		item := s.window.Pair(pair).Item
		at, known := places[item]
		if !known {
			at = len(titles)
			places[item] = at
			titles = append(titles, totals.TwoDays{})
		}
		titles[at].Before += float64(first.Of(pair))
		titles[at].After += float64(second.Of(pair))
	}
	s.totals.CompareDays(before.From, after.From, after.To, titles)
}

func (s *sessionCounts) mark(keep func(model.ItemID)) {
	s.window.mark(keep)
	s.shares.Mark(keep)
	for i := range s.open {
		keep(s.open[i].Title)
	}
}

func (s *sessionCounts) persist(c *persist.Codec) {
	s.window.persist(c)
	persist.Slice(c, &s.open)
	persist.Value(c, &s.ended)
	s.totals.Persist(c, s.window.topo.Zone)
	s.shares.Persist(c)
}
