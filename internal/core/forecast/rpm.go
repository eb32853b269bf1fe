package forecast

import (
	"slices"
	"sort"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/foresite/internal/core/persist"
)

// rpmWindow holds requests per minute. It is sparse: a minute lists only the pairs that had any.
type rpmWindow struct {
	allocator memory.Allocator
	hours     []*rpmHour // oldest first, without the empty ones
}

// rpmHour has the layout of an Arrow list of structs: offsets by minute into two columns.
type rpmHour struct {
	first          int64 // minute
	ends           [Hour]int32
	latest         int64 // ends holds nothing yet beyond this minute of the hour
	pairs, numbers *memory.Buffer
}

func column(buffer *memory.Buffer) []uint32 { return arrow.Uint32Traits.CastFromBytes(buffer.Bytes()) }

func (w *rpmWindow) newHour(first int64) *rpmHour {
	hour := &rpmHour{first: first, pairs: memory.NewResizableBuffer(w.allocator), numbers: memory.NewResizableBuffer(w.allocator)}
	w.hours = append(w.hours, hour)
	return hour
}

// open adds a row with no requests yet to the newest minute, and returns its place.
func (w *rpmWindow) open(minute int64, pair PairID) int32 {
	first := floorDiv(minute, Hour) * Hour
	if n := len(w.hours); n == 0 || w.hours[n-1].first != first {
		if n > 0 {
			w.hours[n-1].resize(int(w.hours[n-1].start(Hour)))
		}
		w.newHour(first)
	}
	hour := w.hours[len(w.hours)-1]
	row := hour.ends[hour.latest]
	for ; hour.latest < minute-first; hour.latest++ {
		hour.ends[hour.latest+1] = row
	}
	hour.ends[hour.latest]++
	if int(row)*arrow.Uint32SizeBytes == hour.pairs.Len() {
		hour.resize(max(16, 2*int(row)))
	}
	column(hour.pairs)[row], column(hour.numbers)[row] = uint32(pair), 0
	return row
}

// count adds a request to a row of the newest minute.
func (w *rpmWindow) count(row int32) { column(w.hours[len(w.hours)-1].numbers)[row]++ }

func (h *rpmHour) resize(rows int) {
	h.pairs.Resize(rows * arrow.Uint32SizeBytes)
	h.numbers.Resize(rows * arrow.Uint32SizeBytes)
}

// start is the first row of a minute of the hour.
func (h *rpmHour) start(minute int64) int32 {
	if minute <= 0 {
		return 0
	}
	return h.ends[min(minute-1, h.latest)]
}

// addTo adds the requests of a span, times a weight, to a tally.
func (w *rpmWindow) addTo(tally *Tally, span Span, weight float32) {
	at := sort.Search(len(w.hours), func(i int) bool { return w.hours[i].first+Hour > span.From })
	for ; at < len(w.hours) && w.hours[at].first < span.To; at++ {
		hour := w.hours[at]
		from, to := hour.start(span.From-hour.first), hour.start(span.To-hour.first)
		numbers := column(hour.numbers)[from:to]
		for row, pair := range column(hour.pairs)[from:to] {
			tally.Add(PairID(pair), float32(weight*float32(numbers[row])))
		}
	}
}

// drop takes out the rows of some pairs. It tells moved of the other rows of a minute.
func (w *rpmWindow) drop(gone PairSet, minute int64, moved func(pair PairID, row int32)) {
	for _, hour := range w.hours {
		pairs, numbers := column(hour.pairs), column(hour.numbers)
		var row, kept int32
		for at := range hour.latest + 1 {
			for ; row < hour.ends[at]; row++ {
				pair := PairID(pairs[row])
				if gone.Has(pair) {
					continue
				}
				pairs[kept], numbers[kept] = uint32(pair), numbers[row]
				if hour.first+at == minute {
					moved(pair, kept)
				}
				kept++
			}
			hour.ends[at] = kept
		}
		hour.resize(int(kept))
	}
}

// dropBefore releases the hours that end by the given minute.
func (w *rpmWindow) dropBefore(minute int64) {
	old := 0
	for ; old < len(w.hours) && w.hours[old].first+Hour <= minute; old++ {
		w.hours[old].pairs.Release()
		w.hours[old].numbers.Release()
	}
	w.hours = slices.Delete(w.hours, 0, old)
}

func (w *rpmWindow) persist(c *persist.Codec) {
	type savedHour struct {
		First, Latest  int64
		Ends           [Hour]int32
		Pairs, Numbers []uint32
	}
	var saved []savedHour
	for _, h := range w.hours {
		rows := h.start(Hour)
		saved = append(saved, savedHour{h.first, h.latest, h.ends, column(h.pairs)[:rows], column(h.numbers)[:rows]})
	}
	persist.Value(c, &saved)
	if !c.Loading() {
		return
	}
	for _, s := range saved {
		hour := w.newHour(s.First)
		hour.latest, hour.ends = s.Latest, s.Ends
		hour.resize(len(s.Pairs))
		copy(column(hour.pairs), s.Pairs)
		copy(column(hour.numbers), s.Numbers)
	}
}
