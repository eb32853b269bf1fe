package region

import (
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// PenaltyRows collects the rows of a penalty update.
type PenaltyRows struct {
	Rows []schemas.Penalty

	penalties model.Penalties
}

// Observe gives the events of one message to a forecaster, and adds the rows that follow.
func (s *PenaltyRows) Observe(forecaster *forecast.Forecaster, catalog *model.Catalog, events []model.Event) {
	for step := range events {
		first := len(s.penalties.Rows)
		forecaster.Observe(&events[step], &s.penalties)
		topo := forecaster.Topology()
		for i := range s.penalties.Rows[first:] {
			from := &s.penalties.Rows[first+i]
			row := schemas.Penalty{Offset: events[step].Offset, Step: int64(step), Size: from.Size, Value: from.Value, Terms: from.Terms}
			if from.Item == 0 {
				row.Link = topo.LinkName(from.Link)
			} else {
				row.Site, row.Item = topo.Sites[from.Site].Name, catalog.Name(from.Item)
			}
			s.Rows = append(s.Rows, row)
		}
	}
}

// Reset drops the rows, and reuses their memory for the next ones.
func (s *PenaltyRows) Reset() {
	s.Rows = s.Rows[:0]
	s.penalties.Reset()
}

// PenaltyReader numbers the names in rows.
type PenaltyReader struct {
	topo  *topology.Topology
	links map[string]topology.LinkID
}

// Read fills in a penalty. It reports false for a row about a site or a link that the topology lacks.
func (r *PenaltyReader) Read(row *schemas.Penalty, topo *topology.Topology, catalog *model.Catalog, into *model.Penalty) (known bool) {
	*into = model.Penalty{Offset: row.Offset, Size: row.Size, Value: row.Value, Terms: row.Terms}
	if row.Item != "" {
		into.Item = catalog.Intern(row.Item)
		into.Site, known = topo.Site(row.Site)
		return known
	}
	if r.topo != topo {
		r.topo, r.links = topo, make(map[string]topology.LinkID, len(topo.Links))
		for id := range topo.Links {
			r.links[topo.LinkName(topology.LinkID(id))] = topology.LinkID(id)
		}
	}
	into.Link, known = r.links[row.Link]
	return known
}
