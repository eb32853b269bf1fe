package policy_test

import (
	"errors"
	"fmt"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// judge checks decisions against the rules, with books of its own that share nothing with the placer's.
type judge struct {
	*script
	inForce   *topology.Topology
	copies    map[siteItem]*heldCopy
	used      map[topology.SiteID]int64
	reading   map[model.SessionID]*heldCopy
	closed    map[topology.SiteID]bool
	pinned    map[siteItem]bool
	withdrawn map[string]bool
}

type siteItem struct {
	site topology.SiteID
	name string
}

type heldCopy struct {
	size    int64
	readers int
}

func checkLegal(s *script, outcomes []outcome) error {
	j := &judge{
		script: s, inForce: s.topo, copies: map[siteItem]*heldCopy{}, used: map[topology.SiteID]int64{},
		reading: map[model.SessionID]*heldCopy{}, closed: map[topology.SiteID]bool{}, pinned: map[siteItem]bool{}, withdrawn: map[string]bool{},
	}
	for i := range s.events {
		e, served := &s.events[i], 0
		// A plan that falls due is made before the event takes effect, so what the event forbids binds only after it.
		j.release(e)
		for ; len(outcomes) > 0 && outcomes[0].Offset == e.Offset; outcomes = outcomes[1:] {
			if outcomes[0].Op.Serves() {
				served++
			}
			if err := j.check(e, outcomes[0]); err != nil {
				return fmt.Errorf("%v: %w", outcomes[0], err)
			}
		}
		if (e.Kind == model.Start) != (served == 1) || served > 1 {
			return fmt.Errorf("event %d was served %d times", i, served)
		}
		j.bind(e)
	}
	if len(outcomes) > 0 {
		return fmt.Errorf("%v follows from no event", outcomes[0])
	}
	return nil
}

func (j *judge) release(e *model.Event) {
	switch name := j.catalog.Name(e.Item); {
	case e.Kind == model.End && j.reading[e.Session] != nil:
		j.reading[e.Session].readers--
		delete(j.reading, e.Session)
	case e.Kind == model.Pin && !e.On:
		delete(j.pinned, siteItem{e.Site, name})
	case e.Kind == model.Withdraw && !e.On:
		delete(j.withdrawn, name)
	}
}

func (j *judge) bind(e *model.Event) {
	switch name := j.catalog.Name(e.Item); {
	case e.Kind == model.Pin && e.On:
		j.pinned[siteItem{e.Site, name}] = true
	case e.Kind == model.Withdraw && e.On:
		j.withdrawn[name] = true
	case e.Kind == model.Reshape:
		j.inForce = e.Topology
	}
}

func (j *judge) check(e *model.Event, o outcome) error {
	here := siteItem{o.Site, o.name}
	held, source := j.copies[here], (*heldCopy)(nil)
	if o.Path != nil {
		from := o.Path.Source()
		source = j.copies[siteItem{from, o.name}]
		if o.Path.Sites[len(o.Path.Sites)-1] != o.Site || (from != topology.Origin && (source == nil || j.closed[from])) {
			return errors.New("the path does not lead from an open holder to the site")
		}
	}
	switch {
	case o.Op == model.Close || o.Op == model.Open:
		j.closed[o.Site] = o.Op == model.Close
	case o.Op == model.Evict || o.Op == model.Forget:
		return j.drop(e, o)
	case o.Op.Serves() && (o.Site != e.Site || o.name != j.catalog.Name(e.Item)):
		return errors.New("it serves another request")
	case (o.Op == model.Hit) != (held != nil):
		return errors.New("a site has a hit exactly when it holds the item")
	case o.Op == model.Hit:
		j.read(e, held)
	case o.Op == model.Stream:
		j.read(e, source)
	default:
		return j.store(e, o)
	}
	return nil
}

func (j *judge) read(e *model.Event, held *heldCopy) {
	if held != nil && e.Session != 0 {
		held.readers++
		j.reading[e.Session] = held
	}
}

func titleOf(name string) string {
	title, _, _ := strings.Cut(name, "#")
	return title
}

func (j *judge) store(e *model.Event, o outcome) error {
	held := &heldCopy{size: o.Size}
	j.copies[siteItem{o.Site, o.name}] = held
	j.used[o.Site] += o.Size
	switch {
	case j.withdrawn[titleOf(o.name)]:
		return errors.New("the title is withdrawn")
	case o.Op == model.Adopt:
	case j.closed[o.Site]:
		return errors.New("the site is closed")
	case j.used[o.Site] > j.inForce.Sites[o.Site].Capacity:
		return errors.New("the site is over its capacity")
	case o.Op == model.Fill:
		j.read(e, held)
	}
	return nil
}

func (j *judge) drop(e *model.Event, o outcome) error {
	here, title := siteItem{o.Site, o.name}, titleOf(o.name)
	held, withdrawn := j.copies[here], j.withdrawn[title] || e.Kind == model.Withdraw
	switch {
	case held == nil && e.Kind == model.InventoryItem: // a stray copy that the node is told to delete
		return nil
	case held == nil:
		return errors.New("the site does not hold it")
	case e.Kind == model.Purge && title == j.catalog.Name(e.Item):
	case o.Op == model.Evict && held.readers > 0:
		return errors.New("it is being watched")
	case o.Op == model.Evict && j.pinned[siteItem{o.Site, title}] && !withdrawn:
		return errors.New("it is pinned")
	}
	j.used[o.Site] -= held.size
	delete(j.copies, here)
	return nil
}
