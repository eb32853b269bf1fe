package coretest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Midnight starts Monday 5 January 2026 in UTC.
const Midnight = 1767571200

// At is the Unix second of a day after Midnight, and a time of that day.
func At(day, hour, minute int64) int64 { return Midnight + ((day*24+hour)*60+minute)*60 }

// Spec describes sites of one capacity along chains such as "origin-a-b". Sites are numbered as they
// first appear, and every link carries 60,000 bytes a minute.
func Spec(capacity int64, chains ...string) topology.Spec {
	var spec topology.Spec
	known := map[string]bool{"origin": true}
	for _, chain := range chains {
		names := strings.Split(chain, "-")
		for i, name := range names {
			if !known[name] {
				known[name] = true
				spec.Sites = append(spec.Sites, topology.SiteSpec{Name: name, Capacity: strconv.FormatInt(capacity, 10)})
			}
			if i > 0 {
				spec.Links = append(spec.Links, topology.LinkSpec{Between: []string{names[i-1], name}, Bandwidth: "8Kbps"})
			}
		}
	}
	return spec
}

// Region makes events from names, and spells decisions with them.
type Region struct {
	T       testing.TB
	Topo    *topology.Topology
	Catalog *model.Catalog
	// Now is the time of the next events. It starts at Midnight.
	Now int64

	offset   int64
	sessions model.Pool[model.SessionID, model.Event]
}

// NewRegion returns a region without events.
func NewRegion(t testing.TB, spec topology.Spec) *Region {
	t.Helper()
	topo, err := spec.Build()
	Must(t, err)
	return &Region{T: t, Topo: topo, Catalog: model.NewCatalog(), Now: Midnight}
}

// Site finds a site or the origin.
func (r *Region) Site(name string) topology.SiteID {
	r.T.Helper()
	id, ok := r.Topo.Site(name)
	if !ok {
		r.T.Fatalf("no site is named %q", name)
	}
	return id
}

// Link finds a link such as "origin>a".
func (r *Region) Link(name string) topology.LinkID {
	r.T.Helper()
	path, err := r.Topo.ParsePath(name)
	Must(r.T, err)
	return path.Links[0]
}

// Event is the next event. The item may be empty, and one such as "film#2" is a part of "film".
func (r *Region) Event(kind model.Kind, site, item string, size int64, detail *model.Detail) *model.Event {
	r.offset++
	e := &model.Event{Offset: r.offset, Time: r.Now, Kind: kind, Site: r.Site(site), Size: size, Detail: detail}
	if item != "" {
		e.Item, e.Key = r.Catalog.Intern(item), model.Key(item)
	}
	if title, _, isPart := strings.Cut(item, "#"); isPart {
		e.Title = r.Catalog.Intern(title)
	}
	return e
}

// Tick moves the clock to a time.
func (r *Region) Tick(time int64) *model.Event {
	r.Now = time
	return r.Event(model.Tick, "origin", "", 0, nil)
}

// Request is a session that is over at once.
func (r *Region) Request(site, item string, size int64) *model.Event {
	e := r.Event(model.Start, site, item, size, nil)
	e.Bytes = size
	return e
}

// Watch starts a session that stays open until End.
func (r *Region) Watch(site, item string, size int64) *model.Event {
	e := r.Event(model.Start, site, item, size, nil)
	e.Session = r.sessions.Add(*e)
	return e
}

// End closes a session whose viewer got the given bytes.
func (r *Region) End(start *model.Event, bytes int64) *model.Event {
	r.sessions.Remove(start.Session)
	e := r.Event(model.End, "origin", "", start.Size, nil)
	e.Site, e.Item, e.Session, e.Bytes = start.Site, start.Item, start.Session, bytes
	return e
}

// Flow reports a link's load in the minute that holds a time.
func (r *Region) Flow(link string, time, flows, bytes int64) *model.Event {
	e := r.Event(model.Flow, "origin", "", 0, &model.Detail{Link: r.Link(link), Minute: time / 60, Flows: flows})
	e.Bytes = bytes
	return e
}

// Reshape moves the region to another topology.
func (r *Region) Reshape(spec topology.Spec) *model.Event {
	r.T.Helper()
	next, err := spec.Build()
	Must(r.T, err)
	r.Topo, err = r.Topo.Succeed(next)
	Must(r.T, err)
	return r.Event(model.Reshape, "origin", "", 0, &model.Detail{Topology: r.Topo})
}

// Spell gives each decision as "evict x a", or with a path and a multicast as "prefetch x origin>a #1".
func (r *Region) Spell(decisions []model.Decision) []string {
	var lines []string
	for _, d := range decisions {
		where := r.Topo.Sites[d.Site].Name
		if d.Path != nil {
			where = d.Path.Text
		}
		if d.Group != 0 {
			where += fmt.Sprintf(" #%d", d.Group)
		}
		lines = append(lines, strings.Join(strings.Fields(d.Op.String()+" "+r.Catalog.Name(d.Item)+" "+where), " "))
	}
	return lines
}

// Decide is the inverse of Spell, for a decision made now about an item of a size.
func (r *Region) Decide(spelt string, size int64) model.Decision {
	r.T.Helper()
	spelt, group, _ := strings.Cut(spelt, " #")
	words := strings.Fields(spelt)
	op, ok := model.ParseOp(words[0])
	if !ok {
		r.T.Fatalf("%q is no op", words[0])
	}
	where := words[2]
	d := model.Decision{Time: r.Now, Op: op, Item: r.Catalog.Intern(words[1]), Size: size, Site: r.Site(where[strings.LastIndex(where, ">")+1:])}
	if strings.Contains(where, ">") {
		path, err := r.Topo.ParsePath(where)
		Must(r.T, err)
		d.Path = path
	}
	if group != "" {
		number, err := strconv.ParseUint(group, 10, 32)
		Must(r.T, err)
		d.Group = uint32(number)
	}
	return d
}

// Marked lists the items that a holder still refers to, in the order in which they were first named.
func (r *Region) Marked(holder model.Holder) []string {
	kept := map[model.ItemID]bool{}
	holder.Mark(func(id model.ItemID) { kept[id] = true })
	var names []string
	for id, name := range r.Catalog.Names() {
		if kept[model.ItemID(id)] && name != "" {
			names = append(names, name)
		}
	}
	return names
}
