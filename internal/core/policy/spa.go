package policy

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

func buildSPA(s *settings) builders {
	weights := readWeights(s)
	at := read(s, "at", "06:00", "local time of the daily placement", "a time of day", minuteOfDay)
	return builders{
		model: func(h *forecast.History) forecast.Model { return &spaModel{history: h, weights: weights, at: at} },
		rules: func(p *place.Placer) place.Rules {
			planner := &spaPlanner{placer: p}
			return place.Rules{Planner: planner, Evictor: func(cache *place.Cache) place.Evictor {
				site := spaSite{place.NewRanking(cache)}
				*model.At(&planner.sites, cache.Site) = site
				return site
			}}
		},
	}
}

// spaModel sends the whole day's prediction once a day. A miss is never stored, so it needs no row.
type spaModel struct {
	unmarked
	history   *forecast.History
	weights   forecast.Weights
	at        int64
	period    forecast.Span
	predicted forecast.Tally
}

func (m *spaModel) Advance(out *model.Penalties) {
	now := m.history.Now()
	if m.period.Has(now) {
		return
	}
	m.period = forecast.Period(m.history.Topology().Zone, now, forecast.Day, m.at)
	m.predicted.Reset()
	m.history.AddInitial(&m.predicted, forecast.Span{From: now, To: m.period.To}, &m.weights)
	for _, pair := range m.predicted.Pairs {
		if row := pairRow(m.history, pair, float64(m.predicted.Of(pair))); row.Size > 0 {
			out.Add(row)
		}
	}
}

func (m *spaModel) Observe(*model.Event, forecast.PairID, *model.Penalties) {}
func (m *spaModel) Persist(c *persist.Codec)                                { persist.Value(c, &m.period) }

// member lifts the copies chosen for the day above all others in a site's ranking.
const member = 1e12

type spaSite struct{ *place.Ranking }

func (s spaSite) Wants(*model.Event) bool                { return false }
func (s spaSite) Stored(slot place.Slot, _ *model.Event) { s.Set(slot, member) }

type spaPlanner struct {
	placer       *place.Placer
	items        knownItems
	sites        []spaSite
	rows         []candidate // of the offset at hand
	displacement place.Displacement
}

type candidate struct {
	site    topology.SiteID
	item    model.ItemID
	size    int64
	perByte float64
	slot    place.Slot
}

// multicastItem is an item and the sites that lack it.
type multicastItem struct {
	penalty float64
	wanted  []candidate
}

func (p *spaPlanner) Price(row *model.Penalty) {
	p.rows = append(p.rows, candidate{row.Site, row.Item, row.Size, float64(row.Value), p.placer.Find(row.Site, row.Item)})
}

func (p *spaPlanner) Plan(e *model.Event) {
	p.items.note(e)
	// Of an item that only history has asked for, the placer lacks the title, and could not obey an order on that.
	p.rows = slices.DeleteFunc(p.rows, func(c candidate) bool { return c.slot == 0 && !p.items.has(c.item) })
	if len(p.rows) == 0 {
		return
	}
	shipments := p.chooseMembers()
	slices.SortStableFunc(shipments, func(a, b *multicastItem) int { return cmp.Compare(b.penalty, a.penalty) })
	for _, s := range shipments {
		p.multicast(s.wanted, e.Time)
	}
	p.rows = p.rows[:0]
}

// chooseMembers fills each site greedily by penalty per byte. On a tie a copy already held stays.
func (p *spaPlanner) chooseMembers() []*multicastItem {
	room := make([]int64, len(p.sites))
	for _, id := range p.placer.Topology().CacheSites() {
		room[id] = p.placer.Cache(id).Capacity()
		for slot := range p.placer.Cache(id).Slots() {
			p.sites[id].Set(slot, 0)
		}
	}
	slices.SortStableFunc(p.rows, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.perByte, a.perByte), cmp.Compare(min(b.slot, 1), min(a.slot, 1)))
	})
	var shipments []*multicastItem
	byItem := map[model.ItemID]*multicastItem{}
	for _, c := range p.rows {
		s := byItem[c.item]
		if s == nil {
			s = &multicastItem{}
			byItem[c.item], shipments = s, append(shipments, s)
		}
		s.penalty += float64(c.perByte * float64(c.size))
		chosen := c.size <= room[c.site]
		if chosen {
			room[c.site] -= c.size
		}
		switch {
		case c.slot != 0 && chosen:
			p.sites[c.site].Set(c.slot, member+c.perByte)
		case c.slot != 0:
			p.sites[c.site].Set(c.slot, c.perByte)
		case chosen:
			s.wanted = append(s.wanted, c)
		}
	}
	return shipments
}

// multicast sends an item from the origin to each site that can make room without dropping a member.
func (p *spaPlanner) multicast(wanted []candidate, now int64) {
	hops := func(c candidate) int { return p.placer.Directory().Cost(topology.Origin, c.site).Hops }
	// Nearer sites first, so that each node can pass the item on to the next.
	slices.SortStableFunc(wanted, func(a, b candidate) int { return hops(a) - hops(b) })
	var group uint32
	for _, c := range wanted {
		cache, item := p.placer.Cache(c.site), p.items.describe(c.item)
		item.Time, item.Site, item.Size = now, c.site, c.size
		if _, fits := p.displacement.Costs(cache, p.sites[c.site], c.size, member*float64(c.size)); !fits || !p.placer.MayStore(cache, item) {
			continue
		}
		if n := len(p.displacement.Victims); n > 0 && p.sites[c.site].Worth(p.displacement.Victims[n-1]) >= member {
			continue
		}
		if group == 0 {
			group = p.placer.NewGroup()
		}
		p.placer.Prefetch(cache, item, topology.Origin, group)
	}
}

func (p *spaPlanner) Moved(model.ItemID)           {}
func (p *spaPlanner) Mark(keep func(model.ItemID)) { p.items.mark(keep) }
func (p *spaPlanner) Persist(c *persist.Codec)     { persist.Value(c, &p.items) }
