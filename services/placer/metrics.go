package placer

import (
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
)

func reportTraffic(s *region.MetricSet, t *traffic.Live, placer *place.Placer) {
	topo := placer.Topology()
	var all traffic.Counts
	for _, id := range topo.CacheSites() {
		counts, cache, site := t.Sites[id], placer.Cache(id), []string{"site", topo.Sites[id].Name}
		all.Add(counts)
		s.Counter("requests", "Requests served.", counts.Requests, site...)
		s.Counter("hits", "Requests that found their item at the site.", counts.Hits, site...)
		s.Counter("delivered_bytes", "Bytes delivered by sessions that have ended.", counts.DeliveredBytes, site...)
		s.Counter("hit_bytes", "The part of them that hits delivered.", counts.HitBytes, site...)
		s.Counter("miss_bytes", "Bytes moved to the site: streams, fills and prefetches.", counts.MissBytes, site...)
		s.Counter("origin_bytes", "The part of them that left the origin.", counts.OriginBytes, site...)
		s.Counter("write_bytes", "Bytes of fills and prefetches.", counts.WriteBytes, site...)
		s.Counter("writes", "Fills and prefetches.", counts.Writes, site...)
		s.Counter("evictions", "Evictions.", t.Evictions[id], site...)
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
			s.Counter("link_bytes", "Bytes that the decisions put on a link.", t.Links[id], "link", name)
			s.Gauge("link_bandwidth_bytes", "What a link can carry in a second.", float64(link.Bandwidth)/8, "link", name)
		}
	}
}

// reportCost gives gauges for what includes peak prices, since a billed rate can fall.
func reportCost(s *region.MetricSet, t *traffic.Live, topo *topology.Topology) {
	if !topo.Priced() {
		return
	}
	byPart := func(name, help string, cost traffic.Cost) {
		for part, amount := range map[string]float64{"origin": cost.Origin, "links": cost.Links, "peak": cost.Peak, "writes": cost.Writes} {
			s.Gauge(name, help, amount, "part", part, "currency", topo.Currency)
		}
	}
	statement := t.Statement()
	byPart("cost", "What the decisions have cost since the start of the history.", statement.Cost)
	byPart("monthly_cost", "What 30 days cost at the last day's pace and the billed rates as they stand.", statement.Monthly)
	for _, id := range topo.CacheSites() {
		cost := t.SiteCost(id).Total()
		s.CounterFunc("site_cost", "What the transfers to a site and its writes have cost, without peak prices.",
			func() float64 { return cost }, "site", topo.Sites[id].Name, "currency", topo.Currency)
	}
	for _, charge := range statement.Billed {
		s.Gauge("link_billed_rate_bytes", "The 95th percentile of the last 30 days' five-minute means, in a peak-priced link's busier direction.",
			charge.Rate/8, "link", topo.LinkName(charge.Link))
	}
}
