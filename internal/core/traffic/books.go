package traffic

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// books hold the rules of all accounting. A decision is entered when it is made, and a request's bytes
// when they are known: at once by a Ledger, and at the session's end by Live.
// The fields are exported only to be persisted.
type books struct {
	Now     int64
	Tariffs tariffs
	Meter   meter
	Second  Second[model.ItemID, topology.SiteID, topology.LinkID]

	topo               *topology.Topology
	tariff             *tariff // the latest
	uncrossed, metered []topology.LinkID
}

// serving is what a request's bytes will count as.
type serving struct {
	Op   model.Op
	Site topology.SiteID
	// Early says that the site's copy was prefetched in the second of the request, and so makes no hit.
	Early bool
	// The rest is for a stream. Outgrown says that the site has a smaller copy, of Held bytes.
	Outgrown    bool
	Source      topology.SiteID
	Held, Start int64
	Tariff      int
	Links       []topology.LinkID
}

// move is bytes on their way to a site.
type move struct {
	site topology.SiteID
	// loaded leaves out the links of the path that a multicast has crossed already.
	path, loaded []topology.LinkID
	fromOrigin   bool
	// Without seconds it moves at the path's bandwidth.
	bytes, start, seconds int64
}

// follow takes on a topology, and from a time on its prices.
func (b *books) follow(topo *topology.Topology, now int64) {
	b.topo = topo
	b.Tariffs.follow(topo, now)
	b.tariff = b.Tariffs.numbered(b.Tariffs.latest())
	model.At(&b.Meter.Links, len(topo.Links)-1)
}

// advance moves the clock to another second.
func (b *books) advance(now int64) {
	b.Now = now
	b.Second.Next()
	b.Meter.advance(now)
}

// request enters the decision that answers a request for an item of some size.
func (b *books) request(a *Account, d *model.Decision, size int64, s *serving) {
	site := &a.Sites[d.Site]
	site.Requests++
	s.Op, s.Site = d.Op, d.Site
	s.Early = b.Second.Arriving(d.Item, d.Site)
	switch {
	case d.Op == model.Hit && !s.Early:
		site.Hits++
	case d.Op == model.Stream:
		s.Outgrown, s.Held = d.Size < size, d.Size
		s.Source, s.Links, s.Start, s.Tariff = d.Path.Source(), d.Path.Links, d.Time, b.Tariffs.latest()
	}
}

// deliver enters a request's bytes. A stream whose viewer stopped within the site's own, smaller copy
// becomes the hit that it turned out to be.
func (b *books) deliver(a *Account, s *serving, bytes, seconds int64) {
	site := &a.Sites[s.Site]
	site.DeliveredBytes += bytes
	if s.Outgrown && bytes <= s.Held {
		s.Op, s.Links = model.Hit, nil
		if !s.Early {
			site.Hits++
		}
	}
	switch {
	case s.Op == model.Hit && !s.Early:
		site.HitBytes += bytes
	case s.Op == model.Stream:
		b.carry(a, b.Tariffs.numbered(s.Tariff), &move{
			site: s.Site, path: s.Links, loaded: s.Links, fromOrigin: s.Source == topology.Origin, bytes: bytes, start: s.Start, seconds: seconds,
		})
	}
}

// change enters what a decision does to a site's contents. It returns the links that this loads, which
// are valid until the next call.
func (b *books) change(a *Account, d *model.Decision) []topology.LinkID {
	switch d.Op {
	case model.Fill, model.Prefetch:
		return b.store(a, d)
	case model.Evict, model.Forget:
		b.Second.Drop(d.Item, d.Site)
	default:
	}
	return nil
}

func (b *books) store(a *Account, d *model.Decision) []topology.LinkID {
	site, path := &a.Sites[d.Site], d.Path.Links
	site.Writes++
	site.WriteBytes += d.Size
	a.SiteCharges[d.Site].Writes += float64(float64(d.Size) * b.tariff.Writes[d.Site])
	loaded := path
	if d.Op == model.Prefetch {
		loaded = b.prefetch(d)
	}
	fromOrigin := d.Path.Source() == topology.Origin && len(loaded) > 0 && loaded[0] == path[0]
	b.carry(a, b.tariff, &move{site: d.Site, path: path, loaded: loaded, fromOrigin: fromOrigin, bytes: d.Size, start: d.Time})
	return loaded
}

// prefetch notes one, and lists the links that its multicast has not crossed yet.
func (b *books) prefetch(d *model.Decision) []topology.LinkID {
	b.Second.Prefetch(d.Item, d.Site)
	b.uncrossed = b.uncrossed[:0]
	for _, link := range d.Path.Links {
		if b.Second.Loads(d.Item, d.Group, link) {
			b.uncrossed = append(b.uncrossed, link)
		}
	}
	return b.uncrossed
}

func (b *books) carry(a *Account, prices *tariff, m *move) {
	site := &a.Sites[m.site]
	site.MissBytes += m.bytes
	if m.fromOrigin {
		site.OriginBytes += m.bytes
	}
	for _, link := range m.loaded {
		a.Links[link] += m.bytes
	}
	if prices.Priced {
		charge(a, prices, m)
	}
	if prices.Metered {
		b.measure(prices, m)
	}
}

func charge(a *Account, prices *tariff, m *move) {
	site := &a.SiteCharges[m.site]
	if m.fromOrigin {
		site.Origin += float64(float64(m.bytes) * prices.Origin)
	}
	for _, link := range m.loaded {
		amount := float64(float64(m.bytes) * prices.Links[link])
		site.Links += amount
		a.LinkCharges[link] += amount
	}
}

func (b *books) measure(prices *tariff, m *move) {
	b.metered = append(b.metered[:0], m.loaded...)
	b.metered = slices.DeleteFunc(b.metered, func(link topology.LinkID) bool { return prices.Peaks[link] == 0 })
	if len(b.metered) == 0 {
		return
	}
	t := transfer{Links: b.metered, Start: m.start, Bytes: m.bytes, Seconds: float64(m.seconds)}
	if m.seconds == 0 {
		t.Seconds = secondsOver(b.topo, m.path, m.bytes)
	}
	b.Meter.add(t, b.Now)
}

// priced reports whether any of the remembered tariffs has a price.
func (b *books) priced() bool {
	return slices.ContainsFunc(b.Tariffs.List, func(t tariff) bool { return t.Priced })
}

func (b *books) mark(keep func(model.ItemID)) {
	for held := range b.Second.Prefetched {
		keep(held.Item)
	}
	for crossed := range b.Second.Crossed {
		keep(crossed.Item)
	}
}
