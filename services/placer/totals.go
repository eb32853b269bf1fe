package placer

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
)

// totals are what the decisions have cost since the start of the history. A session's bytes count when it ends.
type totals struct {
	Sites     []traffic.Counts
	Evictions []int64 // by site
	Links     []int64
	Open      []serving // by session

	group   uint32
	crossed []topology.LinkID // by that multicast
}

type serving struct {
	Op     model.Op
	Source topology.SiteID
	Links  []topology.LinkID
}

func (t *totals) add(e *model.Event, decisions []model.Decision) {
	if e.Kind == model.End {
		open := model.At(&t.Open, e.Session)
		t.deliver(e, *open)
		*open = serving{}
	}
	for i := range decisions {
		d := &decisions[i]
		site := model.At(&t.Sites, d.Site)
		switch d.Op {
		case model.Hit:
			site.Hits++
		case model.Fill, model.Prefetch:
			site.Writes++
			site.WriteBytes += d.Size
			t.move(site, d.Path.Source(), t.uncrossed(d), d.Size)
		case model.Evict:
			*model.At(&t.Evictions, d.Site)++
		default:
		}
		if d.Op.Serves() {
			site.Requests++
			t.serve(e, d)
		}
	}
}

func (t *totals) serve(e *model.Event, d *model.Decision) {
	served := serving{Op: d.Op}
	if d.Op == model.Stream {
		served.Source, served.Links = d.Path.Source(), d.Path.Links
	}
	if e.Session == 0 {
		t.deliver(e, served)
	} else {
		*model.At(&t.Open, e.Session) = served
	}
}

func (t *totals) deliver(e *model.Event, served serving) {
	site := model.At(&t.Sites, e.Site)
	site.DeliveredBytes += e.Bytes
	switch served.Op {
	case model.Hit:
		site.HitBytes += e.Bytes
	case model.Stream:
		t.move(site, served.Source, served.Links, e.Bytes)
	default:
	}
}

// uncrossed leaves out the links that a decision's multicast has crossed already.
func (t *totals) uncrossed(d *model.Decision) []topology.LinkID {
	if d.Group == 0 {
		return d.Path.Links
	}
	if d.Group != t.group {
		t.group, t.crossed = d.Group, t.crossed[:0]
	}
	first := len(t.crossed)
	for _, link := range d.Path.Links {
		if !slices.Contains(t.crossed, link) {
			t.crossed = append(t.crossed, link)
		}
	}
	return t.crossed[first:]
}

func (t *totals) move(site *traffic.Counts, source topology.SiteID, links []topology.LinkID, bytes int64) {
	if site.MissBytes += bytes; source == topology.Origin {
		site.OriginBytes += bytes
	}
	for _, link := range links {
		*model.At(&t.Links, link) += bytes
	}
}

func (t *totals) report(s *region.Sheet, placer *place.Placer) {
	topo := placer.Topology()
	var all traffic.Counts
	for _, id := range topo.CacheSites() {
		counts, cache, site := *model.At(&t.Sites, id), placer.Cache(id), []string{"site", topo.Sites[id].Name}
		all.Add(counts)
		s.Counter("requests", "Requests served.", counts.Requests, site...)
		s.Counter("hits", "Requests that found their item at the site.", counts.Hits, site...)
		s.Counter("delivered_bytes", "Bytes delivered by sessions that have ended.", counts.DeliveredBytes, site...)
		s.Counter("hit_bytes", "The part of them that hits delivered.", counts.HitBytes, site...)
		s.Counter("miss_bytes", "Bytes moved to the site: streams, fills and prefetches.", counts.MissBytes, site...)
		s.Counter("origin_bytes", "The part of them that left the origin.", counts.OriginBytes, site...)
		s.Counter("write_bytes", "Bytes of fills and prefetches.", counts.WriteBytes, site...)
		s.Counter("writes", "Fills and prefetches.", counts.Writes, site...)
		s.Counter("evictions", "Evictions.", *model.At(&t.Evictions, id), site...)
		s.Gauge("site_used_bytes", "What the site holds, in the placer's view.", float64(cache.Used()), site...)
		s.Gauge("site_capacity_bytes", "What the site may hold.", float64(cache.Capacity()), site...)
		open := 1.0
		if placer.Directory().Closed(id) {
			open = 0
		}
		s.Gauge("site_open", "Whether the site is in service: neither down nor draining.", open, site...)
	}
	s.Gauge("hit_ratio", "Hits over requests, since the start of the history.", float64(all.Hits)/float64(max(1, all.Requests)))
	for id, link := range topo.Links {
		if !link.Retired {
			name := topo.LinkName(topology.LinkID(id))
			s.Counter("link_bytes", "Bytes that the decisions put on a link.", *model.At(&t.Links, id), "link", name)
			s.Gauge("link_bandwidth_bytes", "What a link can carry in a second.", float64(link.Bandwidth)/8, "link", name)
		}
	}
}
