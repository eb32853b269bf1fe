package relearn

import (
	"cmp"
	"context"
	"slices"

	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
)

const (
	// heldBytes bounds the messages in memory. It lets some 200 logs overlap in time, or a day's million events be in any order.
	heldBytes = 192 << 20
	// messageBytes is what a message takes beside its value.
	messageBytes = 48
)

// merge yields a log's messages by time, and then by offset. It loads a piece when its first message is due.
type merge struct {
	cursor cursor
	// limit is heldBytes, but in tests.
	limit int

	pieces  []piece // still to be loaded
	loaded  model.Pool[loadID, load]
	heads   heap.Heap // the first message of each load
	places  heap.Places
	held    int
	time    int64 // of the last message
	indexed int64 // messages
	taken   int64
	// tooLate counts the messages that there was no room for at their time, and lost those that retention took meanwhile.
	tooLate, lost int64
}

type loadID uint32

// load is what is left of a piece, in time order.
type load struct {
	messages []message
	bytes    int
}

func newMerge(ctx context.Context, log *Log, limit int) (m *merge, err error) {
	m = &merge{cursor: cursor{log: log}, limit: limit}
	m.pieces, err = index(ctx, &m.cursor)
	for i := range m.pieces {
		m.indexed += int64(m.pieces[i].messages)
	}
	return m, err
}

func (m *merge) next(ctx context.Context) (_ message, found bool, err error) {
	for m.mustLoad() {
		if err := m.load(ctx, &m.pieces[0]); err != nil {
			return message{}, false, err
		}
		m.pieces = m.pieces[1:]
		m.cursor.log.report(indexShare + (1-indexShare)*float64(m.taken)/float64(m.indexed))
	}
	if len(m.heads) == 0 {
		return message{}, false, nil
	}
	id := loadID(m.heads[0].ID)
	from := &m.loaded.Entries[id]
	first := from.messages[0]
	from.messages = from.messages[1:]
	m.queue(id)
	m.time = first.time
	m.taken++
	return first, true, nil
}

func (m *merge) mustLoad() bool {
	if len(m.pieces) == 0 || len(m.heads) == 0 {
		return len(m.pieces) > 0
	}
	next := &m.pieces[0]
	return m.held < m.limit && heap.Entry{Key: float64(next.time), Tie: uint64(next.offset)}.Before(m.heads[0])
}

// load copies the values, which would otherwise keep their whole fetches in memory.
func (m *merge) load(ctx context.Context, p *piece) error {
	messages, values := make([]message, 0, p.messages), make([]byte, 0, p.bytes)
	m.lost += int64(p.messages)
	m.cursor.seek(p.begin)
	for {
		next, found, err := m.cursor.next(ctx, p.end)
		if err != nil {
			return err
		} else if !found {
			break
		}
		if m.cursor.log.periodOf(next.time) != p.period {
			continue
		}
		m.lost--
		if next.time < m.time { // at a later time it would be a rush
			m.tooLate++
			continue
		}
		values = append(values, next.value...)
		next.value = values[len(values)-len(next.value):]
		messages = append(messages, next)
	}
	slices.SortStableFunc(messages, func(a, b message) int { return cmp.Compare(a.time, b.time) })
	bytes := p.bytes + p.messages*messageBytes
	m.held += bytes
	m.queue(m.loaded.Add(load{messages, bytes}))
	return nil
}

// queue enters a load's first message in the heap, or drops a load that has none.
func (m *merge) queue(id loadID) {
	from := &m.loaded.Entries[id]
	if len(from.messages) > 0 {
		first := &from.messages[0]
		m.heads.Set(&m.places, heap.Entry{Key: float64(first.time), Tie: uint64(first.offset), ID: int32(id)})
		return
	}
	m.held -= from.bytes
	m.heads.Remove(m.places, int32(id))
	m.loaded.Remove(id)
}
