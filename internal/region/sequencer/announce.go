package sequencer

import (
	"cmp"
	"fmt"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// announce handles an announcement, or a later message that only goes on with its list of parts.
func (s *Sequencer) announce(m *schemas.Event) error {
	release := cmp.Or(int64(m.Release), s.clock.Now, s.arrival)
	detail := &model.Detail{On: !m.Undo, Minute: forecast.Minute(release)}
	var parts []itemname.Part
	if !m.Undo {
		detail.Requests = m.Requests
		var err error
		if parts, err = s.readParts(m); err != nil {
			return err
		}
	}
	if m.Part == 0 || len(parts) == 0 {
		s.name(s.emit(model.Announce, topology.Origin, detail), m.Item, m.Size)
	}
	if len(parts) == 0 {
		return nil
	}
	title := s.catalog.Intern(m.Item)
	s.tracker.Expect(title, parts, s.clock.Now, release)
	for i := range parts {
		listed := &m.Parts[i]
		if i == len(parts)-1 {
			detail = &model.Detail{On: detail.On, Last: true, Minute: detail.Minute, Requests: detail.Requests}
		}
		e := s.emit(model.AnnouncePart, topology.Origin, detail)
		s.name(e, listed.Item, listed.Size)
		s.tracker.Locate(e, &parts[i])
		e.Title, e.Bitrate = title, listed.Bitrate
	}
	return nil
}

// readParts reads each name as a request's is read. A segment of another title would be fetched for viewers who
// are never seen to come.
func (s *Sequencer) readParts(m *schemas.Event) ([]itemname.Part, error) {
	parts := make([]itemname.Part, len(m.Parts))
	for i := range m.Parts {
		listed := &m.Parts[i]
		given := itemname.Given{Title: listed.Title, Rendition: listed.Rendition, Segment: int32(listed.Segment)}
		parts[i] = s.names.Read(listed.Item).Override(listed.Item, given)
		if parts[i].Ordered && parts[i].Title != m.Item {
			return nil, fmt.Errorf("the part %.200q is a segment of the title %.200q, not of %.200q", listed.Item, parts[i].Title, m.Item)
		}
	}
	return parts, nil
}
