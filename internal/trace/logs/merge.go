package logs

import (
	"container/heap"
	"errors"
	"io"

	"example.com/foresite/internal/trace/logs/format"
)

// merge yields the rows of sorted sources in time order, ties in the order of the sources.
func merge(sources []rowSource) rowSource {
	if len(sources) == 1 {
		return sources[0]
	}
	return &merger{unread: sources}
}

type merger struct {
	unread []rowSource
	heads  heads
}

type head struct {
	row    format.Row
	source rowSource
	order  int
}

func (m *merger) next(row *format.Row) error {
	for order, source := range m.unread {
		h := &head{source: source, order: order}
		if err := source.next(&h.row); err == nil {
			heap.Push(&m.heads, h)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	m.unread = nil
	if len(m.heads) == 0 {
		return io.EOF
	}
	first := m.heads[0]
	*row = first.row
	switch err := first.source.next(&first.row); {
	case err == nil:
		heap.Fix(&m.heads, 0)
	case errors.Is(err, io.EOF):
		heap.Pop(&m.heads)
	default:
		return err
	}
	return nil
}

type heads []*head

func (h heads) Len() int      { return len(h) }
func (h heads) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h heads) Less(i, j int) bool {
	return h[i].row.Time < h[j].row.Time || (h[i].row.Time == h[j].row.Time && h[i].order < h[j].order)
}

func (h *heads) Push(x any) { *h = append(*h, x.(*head)) }

func (h *heads) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
