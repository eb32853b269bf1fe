package placer

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
)

func reportTraffic(s *region.MetricSet, t *traffic.LiveTotals, placer *place.Placer) {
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
