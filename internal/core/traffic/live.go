package traffic

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// LiveTotals are what the decisions have cost since the start of a region's history. A session's bytes
// count when it ends: unlike a Ledger, they are not told them at its start.
type LiveTotals struct {
	Sites     []Counts
	Evictions []int64 // by site
	Links     []int64
	Open      []oldServing // by session

	group   uint32
	crossed []topology.LinkID // by that multicast
}

type oldServing struct {
	Op     model.Op
	Source topology.SiteID
	Links  []topology.LinkID
}

// Add enters an event and the decisions that followed from it.
func (t *LiveTotals) Add(e *model.Event, decisions []model.Decision) {
	if e.Kind == model.End {
		open := model.At(&t.Open, e.Session)
		t.deliver(e, *open)
		*open = oldServing{}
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

func (t *LiveTotals) serve(e *model.Event, d *model.Decision) {
	served := oldServing{Op: d.Op}
	if d.Op == model.Stream {
		served.Source, served.Links = d.Path.Source(), d.Path.Links
	}
	if e.Session == 0 {
		t.deliver(e, served)
	} else {
		*model.At(&t.Open, e.Session) = served
	}
}

func (t *LiveTotals) deliver(e *model.Event, served oldServing) {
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
func (t *LiveTotals) uncrossed(d *model.Decision) []topology.LinkID {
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

func (t *LiveTotals) move(site *Counts, source topology.SiteID, links []topology.LinkID, bytes int64) {
	site.MissBytes += bytes
	if source == topology.Origin {
		site.OriginBytes += bytes
	}
	for _, link := range links {
		*model.At(&t.Links, link) += bytes
	}
}
