package dashboard

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/schemas"
)

const (
	topTitles = 15
	// reportPatience is for how many minutes the nodes' last flow reports stand for the present.
	reportPatience = 15
)

// Status is what the page shows of a region.
type Status struct {
	Version int    `json:"v"`
	Region  string `json:"region"`
	// Clock is the region's time. Requests and hits are counted from Since, at most an hour earlier.
	Clock    int64 `json:"clock"`
	Since    int64 `json:"since"`
	Shadow   bool  `json:"shadow"`
	Requests int64 `json:"requests"`
	Hits     int64 `json:"hits"`
	// Bill is the placer's own, in a region with prices.
	Bill *schemas.Bill `json:"bill,omitempty"`

	Sites []Site `json:"sites"`
	// Links has the busiest first. Their rates are Measured by the nodes, or else follow from the
	// decisions, with each stream counted as a whole item.
	Links    []Link `json:"links"`
	Measured bool   `json:"links_measured"`

	// Current is the span of the newest forecast, and Past that of the last one which has run out.
	Current *Span              `json:"current,omitempty"`
	Past    *Span              `json:"past,omitempty"`
	Titles  []Title            `json:"titles"`
	Recent  []schemas.Decision `json:"recent_decisions"`

	Control *Control `json:"control,omitempty"`

	topo *topology.Topology
}

// Site is a cache site. It is out of service while it is down or draining.
type Site struct {
	Name      string `json:"name"`
	InService bool   `json:"in_service"`
	Capacity  int64  `json:"capacity"`
	Bytes     int64  `json:"bytes"`
	Items     int64  `json:"items"`
	Requests  int64  `json:"requests"`
	Hits      int64  `json:"hits"`
	// Down and Drained are the placer's word, which may come a moment after InService.
	Down    bool `json:"down"`
	Drained bool `json:"drained"`
}

// Link is one direction of a connection, with its mean rate over five minutes.
type Link struct {
	Name      string  `json:"name"`
	Rate      float64 `json:"bps"`
	Bandwidth int64   `json:"bandwidth_bps"`
}

// Span is in Unix seconds.
type Span struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// Title sets the requests forecast for a title beside those that came. Without a current forecast,
// Actual covers the same time as the hit ratios.
type Title struct {
	Name         string  `json:"name"`
	Forecast     float64 `json:"forecast"`
	Actual       int64   `json:"actual"`
	PastForecast float64 `json:"past_forecast"`
	PastActual   int64   `json:"past_actual"`
}

// Fill is the share of the capacity in use.
func (s Site) Fill() float64 { return traffic.Ratio(s.Bytes, s.Capacity) }

// Use is the share of the bandwidth in use.
func (l Link) Use() float64 { return traffic.Ratio(l.Rate, float64(l.Bandwidth)) }

// status returns nil until the router has a view of the region.
func (b *recentTotals) status() *Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.view == nil {
		return nil
	}
	topo, usage := b.view.Sites()
	s := &Status{
		Version: schemas.Version, Region: topo.Region, Shadow: b.shadow, topo: topo,
		Clock: b.clock, Since: max(b.since, (b.clock/60+1-hitMinutes)*60), Recent: append([]schemas.Decision{}, b.recent...),
	}
	for _, id := range topo.CacheSites() {
		site := Site{Name: topo.Sites[id].Name, Capacity: topo.Sites[id].Capacity, InService: !usage[id].Closed, Bytes: usage[id].Bytes, Items: usage[id].Items}
		for at := s.Since / 60; at <= b.clock/60; at++ {
			if m := b.minutes[at]; m != nil && m.sites[site.Name] != nil {
				site.Requests, site.Hits = site.Requests+m.sites[site.Name].requests, site.Hits+m.sites[site.Name].hits
			}
		}
		s.Sites, s.Requests, s.Hits = append(s.Sites, site), s.Requests+site.Requests, s.Hits+site.Hits
	}
	if !topo.Priced() || json.Unmarshal([]byte(b.bill), &s.Bill) != nil {
		s.Bill = nil
	}
	b.addLinks(s)
	b.addTitles(s)
	return s
}

func (b *recentTotals) addLinks(s *Status) {
	carried, seconds := b.measured()
	s.Measured = seconds > 0
	if !s.Measured {
		carried, seconds = b.planned()
	}
	for id, link := range s.topo.Links {
		name := s.topo.LinkName(topology.LinkID(id))
		if !link.Retired {
			s.Links = append(s.Links, Link{Name: name, Rate: carried[name] * 8 / float64(seconds), Bandwidth: link.Bandwidth})
		}
	}
	slices.SortStableFunc(s.Links, func(a, b Link) int { return cmp.Compare(b.Use(), a.Use()) })
}

// measured sums the five minutes up to the last report. It has no seconds if none is recent.
func (b *recentTotals) measured() (bytes map[string]float64, seconds int64) {
	last := b.clock / 60
	for ; b.flows[last] == nil; last-- {
		if last <= b.clock/60-reportPatience {
			return nil, 0
		}
	}
	bytes = map[string]float64{}
	for at := last + 1 - loadMinutes; at <= last; at++ {
		if report := b.flows[at]; report != nil {
			for link, n := range report.links {
				bytes[link] += float64(n)
			}
		}
	}
	return bytes, loadMinutes * 60
}

func (b *recentTotals) planned() (bytes map[string]float64, seconds int64) {
	bytes = map[string]float64{}
	first := b.clock/60 - loadMinutes
	for at := first; at <= b.clock/60; at++ {
		if b.minutes[at] == nil {
			continue
		}
		for link, n := range b.minutes[at].planned {
			bytes[link] += float64(n)
		}
	}
	return bytes, b.clock - first*60
}

func (b *recentTotals) addTitles(s *Status) {
	now := b.clock / 60
	current, past := &outlook{from: s.Since / 60, to: now + 1}, &outlook{}
	for _, o := range b.outlooks {
		switch {
		case o.from > now:
		case o.to > now:
			current, s.Current = o, &Span{o.from * 60, o.to * 60}
		case o.from >= max(b.since/60, b.oldest()): // the totals saw the span through
			past, s.Past = o, &Span{o.from * 60, o.to * 60}
		}
	}
	titles := map[string]*Title{}
	of := func(name string) *Title {
		if titles[name] == nil {
			titles[name] = &Title{Name: name}
		}
		return titles[name]
	}
	for name, requests := range current.titles {
		of(name).Forecast = requests
	}
	for name, requests := range past.titles {
		of(name).PastForecast = requests
	}
	for at, m := range b.minutes {
		if current.from <= at && at < current.to {
			for name, requests := range m.titles {
				of(name).Actual += requests
			}
		}
		if past.from <= at && at < past.to {
			for name, requests := range m.titles {
				of(name).PastActual += requests
			}
		}
	}
	weight := func(t *Title) float64 { return max(float64(t.Actual), t.Forecast) + float64(t.PastActual) }
	ranked := slices.SortedFunc(maps.Values(titles), func(a, b *Title) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), cmp.Compare(a.Name, b.Name))
	})
	s.Titles = []Title{}
	for _, title := range ranked[:min(len(ranked), topTitles)] {
		s.Titles = append(s.Titles, *title)
	}
}
