package policy

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// future is a whole trace. Its requests are numbered from zero in serving order. Once it has been
// studied, any number of placers may read it.
type future struct {
	requests []futureRequest
	pairs    map[futurePair]int32
	byPair   []pairRequests
	viewed   []bool // by site
}

type futureRequest struct {
	time int64
	pair int32
}

type futurePair struct {
	key  uint64
	site topology.SiteID
}

type pairRequests struct {
	futurePair
	numbers []uint32
}

func newFuture() *future { return &future{pairs: map[futurePair]int32{}} }

func (f *future) study(e *model.Event) {
	if e.Kind != model.Start {
		return
	}
	pair := futurePair{e.Key, e.Site}
	at, known := f.pairs[pair]
	if !known {
		at = int32(len(f.byPair))
		f.pairs[pair], f.byPair = at, append(f.byPair, pairRequests{futurePair: pair})
	}
	f.byPair[at].numbers = append(f.byPair[at].numbers, uint32(len(f.requests)))
	f.requests = append(f.requests, futureRequest{e.Time, at})
	*model.At(&f.viewed, e.Site) = true
}

// from lists the numbers of an item's requests at a site, from the given number on.
func (f *future) from(number uint32, key uint64, site topology.SiteID) []uint32 {
	at, known := f.pairs[futurePair{key, site}]
	if !known {
		return nil
	}
	first, _ := slices.BinarySearch(f.byPair[at].numbers, number)
	return f.byPair[at].numbers[first:]
}

// audience lists the sites whose requests a cache can expect to serve: its own, or if it has no
// viewers, those of the sites that reach the origin through it.
func audience(p *place.Placer, site topology.SiteID, viewed []bool) []topology.SiteID {
	if int(site) < len(viewed) && viewed[site] {
		return []topology.SiteID{site}
	}
	var below []topology.SiteID
	for _, id := range p.Topology().CacheSites() {
		if int(id) < len(viewed) && viewed[id] && slices.Contains(p.Directory().Path(topology.Origin, id).Sites, site) {
			below = append(below, id)
		}
	}
	return below
}

// lookahead follows a run through the future, and keeps each copy ranked by what is still to come.
type lookahead struct {
	unpriced
	unmarked
	*future
	placer *place.Placer
	sites  []*lookaheadSite
	// worth values an item at a cache with that audience, or returns false if it has no use there.
	worth func(s *lookahead, key uint64, audience []topology.SiteID) (float64, bool)
	// horizon is how many seconds ahead requests come into sight. It is zero if worth sees them all.
	horizon int64
	// next is the number of the request after the current one, and unseen the first beyond the horizon.
	next, unseen uint32
}

func (s lookahead) builders() builders {
	return builders{study: s.study, rules: func(p *place.Placer) place.Rules {
		run := s
		run.placer = p
		return place.Rules{Planner: &run, Evictor: func(cache *place.Cache) place.Evictor {
			site := &lookaheadSite{admittingRanking: newAdmittingRanking(cache), lookahead: &run, items: map[uint64]place.Slot{}}
			site.audience = audience(p, cache.Site, run.viewed)
			*model.At(&run.sites, cache.Site) = site
			return site
		}}
	}}
}

func (s *lookahead) Plan(e *model.Event) {
	if e.Kind != model.Start {
		return
	}
	s.next++
	for s.horizon > 0 && int(s.unseen) < len(s.requests) && s.requests[s.unseen].time <= e.Time+s.horizon {
		s.unseen++
		s.rerank(s.byPair[s.requests[s.unseen-1].pair].futurePair)
	}
	s.rerank(futurePair{e.Key, e.Site})
}

// rerank visits the caches that could count the site among their audience.
func (s *lookahead) rerank(pair futurePair) {
	for _, id := range s.placer.Directory().Path(topology.Origin, pair.site).Sites[1:] {
		site := s.sites[id]
		if slot := site.items[pair.key]; slot != 0 && slices.Contains(site.audience, pair.site) {
			site.Stored(slot, nil)
		}
	}
}

func (s *lookahead) Persist(c *persist.Codec) {
	persist.Value(c, &s.next)
	persist.Value(c, &s.unseen)
}

type lookaheadSite struct {
	admittingRanking
	lookahead *lookahead
	audience  []topology.SiteID
	items     map[uint64]place.Slot
}

func (s *lookaheadSite) Wants(e *model.Event) bool {
	worth, useful := s.lookahead.worth(s.lookahead, e.Key, s.audience)
	return useful && s.admits(e.Size, worth)
}

func (s *lookaheadSite) Stored(slot place.Slot, _ *model.Event) {
	key := s.cache.Copy(slot).Key
	worth, _ := s.lookahead.worth(s.lookahead, key, s.audience)
	s.items[key] = slot
	s.Set(slot, worth)
}

func (s *lookaheadSite) Removed(slot place.Slot) {
	delete(s.items, s.cache.Copy(slot).Key)
	s.Ranking.Removed(slot)
}

func (s *lookaheadSite) Persist(c *persist.Codec) {
	s.Ranking.Persist(c)
	persist.Map(c, &s.items)
}
