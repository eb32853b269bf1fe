package traffic

// Second remembers the prefetches of one second, by the numbers or the names of items, sites and links.
// Its fields are exported only to be persisted.
type Second[I, S, L comparable] struct {
	Prefetched map[holding[I, S]]bool
	Crossed    map[crossing[I, L]]bool
}

type holding[I, S comparable] struct {
	Item I
	Site S
}

type crossing[I, L comparable] struct {
	Item  I
	Group uint32
	Link  L
}

// Next forgets them, as the clock moves on.
func (s *Second[I, S, L]) Next() { s.Prefetched, s.Crossed = nil, nil }

// Prefetch notes one.
func (s *Second[I, S, L]) Prefetch(item I, site S) {
	if s.Prefetched == nil {
		s.Prefetched = map[holding[I, S]]bool{}
	}
	s.Prefetched[holding[I, S]{item, site}] = true
}

// Drop notes that a site no longer has a copy.
func (s *Second[I, S, L]) Drop(item I, site S) {
	if len(s.Prefetched) > 0 {
		delete(s.Prefetched, holding[I, S]{item, site})
	}
}

// Arriving reports whether a site's copy was prefetched in this second. It serves requests, but makes no hit.
func (s *Second[I, S, L]) Arriving(item I, site S) bool {
	return len(s.Prefetched) > 0 && s.Prefetched[holding[I, S]{item, site}]
}

// Loads reports whether a transfer puts its bytes on a link of its path. A multicast does so once.
func (s *Second[I, S, L]) Loads(item I, group uint32, link L) bool {
	if group == 0 {
		return true
	}
	if s.Crossed == nil {
		s.Crossed = map[crossing[I, L]]bool{}
	}
	key := crossing[I, L]{item, group, link}
	first := !s.Crossed[key]
	s.Crossed[key] = true
	return first
}
