package result

import (
	"time"

	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// NewReport returns a report without results.
func NewReport(topo *topology.Topology, warmup, segment time.Duration) *Report {
	return &Report{Version: Version, Topology: topo, WarmupSeconds: int64(warmup / time.Second), SegmentSeconds: int64(segment / time.Second)}
}

// Add appends the result of a finished run. The pointer is valid until the next Add.
func (r *Report) Add(spec policy.Spec, topo *topology.Topology, ledger *traffic.Ledger) *Result {
	from, to := ledger.Span()
	if len(r.Results) == 0 || to > r.To {
		r.From, r.To = from, to
	}
	whole := summarise(topo, traffic.Sum(topo, ledger.Days()), float64(to-from)/secondsPerDay)
	result := Result{
		Policy: spec.String(), Kind: string(spec.Kind), KnowsFuture: spec.KnowsFuture(), Capacity: MeanCapacity(topo),
		Totals: whole.Totals, Ratios: whole.Ratios, Sites: whole.Sites, Links: whole.Links, Days: []Day{},
	}
	for _, entries := range ledger.Days() {
		day := summarise(topo, entries, 1)
		day.Date = time.Unix(entries.Start, 0).In(topo.Zone).Format(time.DateOnly)
		day.Seconds = min(to, entries.End) - max(from, entries.Start)
		result.Days = append(result.Days, day)
	}
	if ledger.Priced() {
		result.addCosts(topo, ledger)
	}
	r.UnitSizes = result.Requests > 0 && result.DeliveredBytes == result.Requests && result.WriteBytes == result.Writes
	r.Results = append(r.Results, result)
	return &r.Results[len(r.Results)-1]
}

// MeanCapacity is the mean size of a region's cache sites.
func MeanCapacity(topo *topology.Topology) int64 {
	var whole, rest int64
	sites := int64(len(topo.CacheSites()))
	for _, id := range topo.CacheSites() { // the plain sum may not fit
		whole += topo.Sites[id].Capacity / sites
		rest += topo.Sites[id].Capacity % sites
	}
	return whole + rest/sites
}

// summarise works out the ratios of an account that spans some days.
func summarise(topo *topology.Topology, entries traffic.Day, days float64) Day {
	day := Day{Totals: entries.Totals(topo)}
	var capacity float64
	for _, id := range topo.CacheSites() {
		site, counts := topo.Sites[id], entries.Sites[id]
		capacity += float64(site.Capacity)
		day.Sites = append(day.Sites, Site{
			Name: site.Name, Capacity: site.Capacity, Counts: counts, CacheRatios: cacheRatios(counts, float64(site.Capacity), days),
		})
	}
	for id, link := range topo.Links {
		day.Links = append(day.Links, Link{
			From: topo.Sites[link.From].Name, To: topo.Sites[link.To].Name, Bandwidth: link.Bandwidth, Bytes: entries.Links[id],
		})
	}
	day.Ratios = Ratios{cacheRatios(day.Counts, capacity, days), traffic.Ratio(day.MinLinkBytes, day.BottleneckBytes)}
	return day
}

func cacheRatios(counts traffic.Counts, capacity, days float64) CacheRatios {
	return CacheRatios{
		HitRatio:       traffic.Ratio(counts.Hits, counts.Requests),
		ByteHitRatio:   traffic.Ratio(counts.HitBytes, counts.DeliveredBytes),
		DailyOverwrite: traffic.Ratio(float64(counts.WriteBytes), capacity*days),
	}
}
