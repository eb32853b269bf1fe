package sequencer

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/schemas"
)

// MostAhead is the most messages that Expect takes.
const MostAhead = 128

// Message is one of a log's messages, at its offset.
type Message struct {
	Offset int64
	Text   []byte
}

// ahead holds messages that were parsed before their turn.
type ahead struct {
	parsed []parsed
	next   int

	texts   []byte
	guesses []model.Event
	hashes  []uint32
	lookups []model.Lookup
	warmed  int // keeps the compiler from dropping reads
}

type parsed struct {
	schemas.Event
	offset int64
	err    error
}

// Expect prepares for Read of the next messages, and changes no result. It returns a guess at their
// starts and ends, which is good only for fetching their memory ahead of time.
func (s *Sequencer) Expect(messages []Message) []model.Event {
	s.ahead.parse(messages[:min(len(messages), MostAhead)])
	return s.guess()
}

// parse makes one string for all the messages, whose fields are parts of it. Long ones wait for their turn.
func (a *ahead) parse(messages []Message) {
	a.texts, a.parsed, a.next = a.texts[:0], a.parsed[:0], 0
	for _, m := range messages {
		if len(m.Text) <= schemas.MaxLabelBytes {
			a.texts = append(a.texts, m.Text...)
		}
	}
	texts := string(a.texts)
	for _, m := range messages {
		if len(m.Text) <= schemas.MaxLabelBytes {
			a.parsed = slices.Grow(a.parsed, 1)[:len(a.parsed)+1] // parsing clears it
			p := &a.parsed[len(a.parsed)-1]
			p.offset, p.err, texts = m.Offset, p.ParseString(texts[:len(m.Text)]), texts[len(m.Text):]
		}
	}
}

// take returns nil for a message that was not parsed.
func (a *ahead) take(offset int64) *parsed {
	if a.next == len(a.parsed) || a.parsed[a.next].offset != offset {
		return nil
	}
	a.next++
	return &a.parsed[a.next-1]
}

// guess works in short loops, in which the waits for memory overlap.
func (s *Sequencer) guess() []model.Event {
	a, names := &s.ahead, &s.sessions.names
	a.guesses, a.hashes, a.lookups = a.guesses[:0], a.hashes[:0], a.lookups[:0]
	for i := range a.parsed {
		m := &a.parsed[i]
		kind := model.Start
		if m.Kind == schemas.KindEnd {
			kind = model.End
		}
		if site, known := s.topo.Site(m.Site); known && (kind == model.End || m.Item != "") {
			a.guesses, a.hashes = append(a.guesses, model.Event{Kind: kind, Site: site}), append(a.hashes, names.hash(site, m.Session))
			if kind == model.Start {
				a.lookups = append(a.lookups, model.Lookup{Name: m.Item})
			}
		}
	}
	s.catalog.GuessAll(a.lookups)
	for i, hash := range a.hashes {
		a.guesses[i].Session = names.slots[names.wrap(hash)].id
	}
	lookups, open := a.lookups, s.sessions.Open.Entries
	for i := range a.guesses {
		if e := &a.guesses[i]; e.Kind == model.Start {
			e.Item, e.Session, lookups = lookups[0].Item, 0, lookups[1:]
			if int(e.Item) < len(s.items.LastDay) {
				a.warmed += int(s.items.LastDay[e.Item]) + len(s.catalog.Name(e.Item))
			}
		} else if e.Session != 0 {
			e.Item = open[e.Session].Item
			a.warmed += int(open[e.Session].Name[0])
		}
	}
	return a.guesses
}
