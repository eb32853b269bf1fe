package forecast

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// keptMinutes covers today, the seven days before it, and clock changes.
const keptMinutes = (Days+1)*Day + 3*Hour

// Load is a link's traffic.
type Load struct{ Flows, Bytes float64 }

func (l Load) plus(other Load, weight float64) Load {
	return Load{l.Flows + float64(other.Flows*weight), l.Bytes + float64(other.Bytes*weight)}
}

// fpmWindow holds flows and bytes per minute for each link that has carried any. Reports come late
// and out of order, so a link has a dense ring of minutes.
type fpmWindow struct {
	allocator memory.Allocator
	rings     []*memory.Buffer // by link: flows and bytes of each minute, in turn
	end       int64            // the minute after the latest one reported
}

func cells(ring *memory.Buffer) []float32 { return arrow.Float32Traits.CastFromBytes(ring.Bytes()) }

func cellOf(minute int64) int64 { return 2 * (minute - floorDiv(minute, keptMinutes)*keptMinutes) }

func (w *fpmWindow) ring(link topology.LinkID) []float32 {
	ring := model.At(&w.rings, link)
	if *ring == nil {
		*ring = memory.NewResizableBuffer(w.allocator)
		(*ring).Resize(2 * keptMinutes * arrow.Float32SizeBytes)
		clear((*ring).Bytes())
	}
	return cells(*ring)
}

func (w *fpmWindow) add(link topology.LinkID, minute int64, load Load) {
	if minute < w.end-keptMinutes {
		return
	}
	for fresh := max(w.end, minute+1-keptMinutes); fresh <= minute; fresh++ {
		for _, ring := range w.rings {
			if ring != nil {
				clear(cells(ring)[cellOf(fresh):][:2])
			}
		}
	}
	w.end = max(w.end, minute+1)
	cell := w.ring(link)[cellOf(minute):]
	cell[0] += float32(load.Flows)
	cell[1] += float32(load.Bytes)
}

func (w *fpmWindow) sum(link topology.LinkID, span Span) (total Load) {
	if int(link) >= len(w.rings) || w.rings[link] == nil {
		return total
	}
	ring := cells(w.rings[link])
	from := max(span.From, w.end-keptMinutes)
	for at, left := cellOf(from), min(span.To, w.end)-from; left > 0; left-- {
		total.Flows += float64(ring[at])
		total.Bytes += float64(ring[at+1])
		at += 2
		if at == 2*keptMinutes {
			at = 0
		}
	}
	return total
}

func (w *fpmWindow) release() {
	for _, ring := range w.rings {
		if ring != nil {
			ring.Release()
		}
	}
	w.rings = nil
}

func (w *fpmWindow) persist(c *persist.Codec) {
	saved := make([][]float32, len(w.rings))
	for link, ring := range w.rings {
		if ring != nil {
			saved[link] = cells(ring)
		}
	}
	persist.Value(c, &w.end)
	persist.Value(c, &saved)
	if !c.Loading() {
		return
	}
	for link, values := range saved {
		if len(values) > 0 {
			copy(w.ring(topology.LinkID(link)), values)
		}
	}
}
