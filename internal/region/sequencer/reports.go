package sequencer

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// node is what the log has said of a site's node.
type node struct {
	Down bool
	// Expires is the time of arrival after which the last heartbeat is void, or zero. It goes by
	// arrival because the region's clock may be in history.
	Expires int64
	// NextPart is the part that the open inventory needs next, or zero if none is open.
	NextPart int64
	// Run tells the process of the last heartbeat from others, or is zero. Unless another heartbeat
	// arrives by Abandoned, that run's sessions end.
	Run       uint64
	Abandoned int64
}

// abandonAfter lets a node that was only cut off for a while end its sessions itself.
const abandonAfter = 10 * 60

// runOf is zero for an event that no node sent.
func runOf(m *schemas.Event) uint64 {
	if !strings.HasPrefix(m.Source, schemas.NodeSource) {
		return 0
	}
	return model.Key(m.Source)
}

// report handles the kinds that speak of one site's node.
func (s *Sequencer) report(m *schemas.Event) error {
	site, err := s.site(m.Site)
	if err != nil {
		return err
	}
	switch m.Kind {
	case schemas.KindHealth:
		s.heartbeat(site, m)
	case schemas.KindDrain:
		s.emit(model.Drain, site, &model.Detail{On: !m.Undo})
	case schemas.KindLost:
		s.name(s.emit(model.Lost, site, &model.Detail{Applied: m.Applied}), m.Item, 0)
	default:
		return s.inventory(site, m)
	}
	return nil
}

func (s *Sequencer) heartbeat(site topology.SiteID, m *schemas.Event) {
	s.setDown(site, m.Down)
	n := &s.nodes[site]
	if m.TTL > 0 && !m.Down {
		n.Expires = s.arrival + m.TTL
	}
	if run := runOf(m); run != 0 && run != n.Run {
		s.endRun(site, n.Run)
		n.Run = run
	}
}

func (s *Sequencer) setDown(site topology.SiteID, down bool) {
	n := model.At(&s.nodes, site)
	if n.Down != down {
		s.emit(model.Health, site, &model.Detail{On: !down})
	}
	n.Down, n.Expires, n.Abandoned = down, 0, 0
	if down {
		n.Abandoned = s.arrival + abandonAfter
	}
}

func (s *Sequencer) expireNodes() {
	if s.arrival == s.clock.Checked {
		return
	}
	s.clock.Checked = s.arrival
	for site, n := range s.nodes {
		if n.Expires != 0 && s.arrival > n.Expires {
			s.setDown(topology.SiteID(site), true)
		} else if n.Abandoned != 0 && s.arrival > n.Abandoned {
			s.nodes[site].Abandoned = 0
			s.endRun(topology.SiteID(site), n.Run)
		}
	}
}

func (s *Sequencer) inventory(site topology.SiteID, m *schemas.Event) error {
	n, detail := model.At(&s.nodes, site), &model.Detail{Applied: m.Applied}
	// With a part missing, the end of the list would drop copies that the node does hold.
	if m.Part != 0 && m.Part != n.NextPart {
		return fmt.Errorf("part %d of an inventory came where part %d was due", m.Part, n.NextPart)
	}
	if m.Part == 0 {
		s.emit(model.InventoryBegin, site, detail)
	}
	for _, held := range m.Items {
		e := s.emit(model.InventoryItem, site, detail)
		s.name(e, held.Item, held.Size)
		part := s.names.Read(held.Item)
		s.tracker.Locate(e, &part)
	}
	n.NextPart = m.Part + 1
	if !m.More {
		n.NextPart = 0
		s.emit(model.InventoryEnd, site, detail)
	}
	return nil
}

func (s *Sequencer) name(e *model.Event, item string, size int64) {
	e.Item, e.Key, e.Size = s.catalog.Intern(item), model.Key(item), size
}

// order handles an operator's word on an item.
func (s *Sequencer) order(m *schemas.Event) (err error) {
	kind, site, detail := model.Withdraw, topology.Origin, &model.Detail{On: !m.Undo}
	switch m.Kind {
	case schemas.KindPin:
		kind = model.Pin
		if m.Site != "" {
			site, err = s.site(m.Site)
		}
	case schemas.KindPurge:
		kind = model.Purge
	default:
		detail.Block = m.Block && !m.Undo
	}
	if err != nil {
		return err
	}
	s.name(s.emit(kind, site, detail), m.Item, m.Size)
	if detail.Block { // no viewer is left to wait for
		s.name(s.emit(model.Purge, site, detail), m.Item, 0)
	}
	return nil
}

func (s *Sequencer) flow(m *schemas.Event) error {
	fromName, toName, _ := strings.Cut(m.Link, ">")
	from, knownFrom := s.topo.Site(fromName)
	to, knownTo := s.topo.Site(toName)
	link, ok := s.topo.Link(from, to)
	if !knownFrom || !knownTo || !ok {
		return fmt.Errorf("unknown link %.80q: give two neighbours of region %q, as in a>b", m.Link, s.topo.Region)
	}
	at := int64(m.Time)
	if at == 0 && !s.options.Verbatim {
		at = s.arrival
	}
	if at > s.arrival+maxSkew && !s.options.TrustTimes {
		s.counts.Future++
		at = s.clock.Now
	}
	s.emit(model.Flow, 0, &model.Detail{Link: link, Minute: forecast.Minute(at), Flows: m.Flows}).Bytes = m.Bytes
	return nil
}

func (s *Sequencer) reshape(m *schemas.Event) error {
	next, err := Succeed(s.topo, m.Topology)
	if err == nil && !reflect.DeepEqual(next.Spec(), s.topo.Spec()) {
		s.topo = next
		s.emit(model.Reshape, 0, &model.Detail{Topology: next})
	}
	return err
}

// Succeed returns the topology that the JSON of a topology event puts in the place of the given one.
func Succeed(topo *topology.Topology, text json.RawMessage) (*topology.Topology, error) {
	regions, err := topology.ParseRegions(text)
	if err != nil {
		return nil, fmt.Errorf("bad topology: %w", err)
	}
	if len(regions) != 1 || (regions[0].Region != topo.Region && regions[0].Region != topology.DefaultRegion) {
		return nil, fmt.Errorf("the topology must be that of region %q alone", topo.Region)
	}
	next := *regions[0]
	next.Region = topo.Region
	return topo.Succeed(&next)
}
