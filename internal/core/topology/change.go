package topology

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"example.com/foresite/internal/core/persist"
)

// Succeed returns next, renumbered so that every site and link of t keeps its number. Those that
// next lacks stay as retired. State kept by number therefore carries over.
func (t *Topology) Succeed(next *Topology) (*Topology, error) {
	merged := &Topology{
		Region: next.Region, Zone: next.Zone, Currency: next.Currency, OriginPrice: next.OriginPrice,
		Sites: slices.Clone(t.Sites), Links: slices.Clone(t.Links),
	}
	for id := range merged.Sites {
		merged.Sites[id].Retired, merged.Sites[id].Capacity = true, 0
	}
	merged.Sites[Origin] = next.Sites[Origin]
	renumbered := make([]SiteID, len(next.Sites))
	for _, id := range next.CacheSites() {
		site := next.Sites[id]
		at := 1 + slices.IndexFunc(merged.Sites[1:], func(old Site) bool { return old.Name == site.Name })
		if at == 0 {
			at = len(merged.Sites)
			merged.Sites = append(merged.Sites, site)
		}
		merged.Sites[at], renumbered[id] = site, SiteID(at)
	}
	known := map[[2]SiteID]int{}
	for id, link := range merged.Links {
		merged.Links[id].Retired = true
		known[[2]SiteID{link.From, link.To}] = id
	}
	for _, link := range next.Links {
		if link.Retired {
			continue
		}
		link.From, link.To = renumbered[link.From], renumbered[link.To]
		if id, ok := known[[2]SiteID{link.From, link.To}]; ok {
			merged.Links[id] = link
		} else {
			merged.Links = append(merged.Links, link)
		}
	}
	if max(len(merged.Sites), len(merged.Links)) > math.MaxUint16 {
		return nil, fmt.Errorf("region %q has had more than %d sites or links in its life", t.Region, math.MaxUint16)
	}
	return merged.index(), nil
}

// Spec spells the topology as a file would, without what is retired.
func (t *Topology) Spec() Spec {
	spec := Spec{
		Region: t.Region, Timezone: t.Zone.String(), Origin: t.Sites[Origin].Name, OriginURL: t.Sites[Origin].URL,
		OriginPublicURL: t.Sites[Origin].PublicURL, Currency: t.Currency, OriginPrice: t.OriginPrice,
	}
	for _, id := range t.CacheSites() {
		site := t.Sites[id]
		entry := SiteSpec{
			Name: site.Name, Role: site.Role, URL: site.URL, PublicURL: site.PublicURL,
			Capacity: strconv.FormatInt(site.Capacity, 10), WritePrice: site.WritePrice,
		}
		if pool := site.Pool; pool.Boxes > 0 {
			entry.Boxes, entry.BoxStreams, entry.BoxStorage = pool.Boxes, pool.Streams, strconv.FormatInt(pool.Storage, 10)
			entry.Capacity = strconv.FormatInt(int64(pool.Boxes)*pool.Storage, 10)
		}
		spec.Sites = append(spec.Sites, entry)
	}
	for id := 0; id < len(t.Links); id += 2 {
		if link := t.Links[id]; !link.Retired {
			spec.Links = append(spec.Links, LinkSpec{
				Between:   []string{t.Sites[link.From].Name, t.Sites[link.To].Name},
				Bandwidth: strconv.FormatInt(link.Bandwidth, 10) + "bps",
				Latency:   link.Latency.String(),
				Price:     link.Price,
				PeakPrice: link.PeakPrice,
			})
		}
	}
	return spec
}

// Persist saves *t with its numbering, or replaces it with the saved topology.
func Persist(c *persist.Codec, t **Topology) {
	saved := struct {
		Region, Zone string
		Sites        []Site
		Links        []Link
		Currency     string
		OriginPrice  float64
	}{(*t).Region, (*t).Zone.String(), (*t).Sites, (*t).Links, (*t).Currency, (*t).OriginPrice}
	persist.Value(c, &saved)
	if !c.Loading() {
		return
	}
	zone, err := time.LoadLocation(saved.Zone)
	c.Fail(err)
	if err == nil {
		*t = (&Topology{Region: saved.Region, Zone: zone, Sites: saved.Sites, Links: saved.Links, Currency: saved.Currency, OriginPrice: saved.OriginPrice}).index()
	}
}
