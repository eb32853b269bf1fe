package trace

import (
	"fmt"
	"math"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/base/itemname"
)

// DefaultSlice is the size of a slice, unless a flag says otherwise.
const DefaultSlice = 4 << 20

const (
	// maxSlices bounds what one row can grow into. At the default size it is 1 TiB.
	maxSlices = 1 << 18
	// rememberedFiles is how many other files can be asked for in ranges before one may be forgotten.
	rememberedFiles = 1 << 19
)

// ErrTooManySlices refuses a row.
var ErrTooManySlices = fmt.Errorf("it is past the limit of %d slices in a request or %d in a file: use a larger --slice", maxSlices, math.MaxInt32)

// Slicer cuts the files that are asked for in ranges into slices, each an item named FILE#k. From a
// file's first range on, its whole responses are cut too. A file that fits one slice stays whole.
type Slicer struct {
	size int64
	// recent takes a file over from older when it is asked for. When it is full, older is dropped.
	recent, older map[uint64]rangedFile
	slices        []Request
}

type rangedFile struct {
	size int64
	// growing says that the size is only the furthest byte seen so far, so the file may well go on.
	growing bool
}

// NewSlicer cuts slices of a size, or none if that is zero.
func NewSlicer(size int64) *Slicer { return &Slicer{size: size, recent: map[uint64]rangedFile{}} }

// Cut returns a request for each slice that a row touches, or none if its item stays whole. Rows must
// come in serving order. The result is valid until the next call.
func (s *Slicer) Cut(row *Request) ([]Request, error) {
	if s.size == 0 || (!row.Ranged && len(s.recent) == 0) {
		return nil, nil
	}
	return s.cut(row)
}

func (s *Slicer) cut(row *Request) ([]Request, error) {
	file, ranged := s.observe(row)
	if !ranged || (row.Size <= s.size && !file.growing) {
		return nil, nil
	}
	end := row.Offset + row.Delivered()
	first, last := SlicesOf(row.Offset, end, s.size)
	if last-first >= maxSlices || last >= math.MaxInt32 {
		return nil, ErrTooManySlices
	}
	s.slices = s.slices[:0]
	for k := first; k <= last; k++ {
		start := k * s.size
		slice := *row
		slice.Item, slice.Title, slice.Segment = itemname.Slice(row.Item, k), row.Item, int32(k+1)
		slice.Rendition, slice.TitleFromPlayer = "", false
		slice.Offset, slice.Ranged = 0, false
		slice.Bytes = min(end, start+s.size) - max(row.Offset, start)
		slice.Empty = slice.Bytes == 0
		slice.Size = s.size
		if !file.growing {
			slice.Size = min(s.size, row.Size-start)
		}
		s.slices = append(s.slices, slice)
	}
	return s.slices, nil
}

// SlicesOf numbers the first and the last slice of the bytes from start up to end. No bytes touch one slice.
func SlicesOf(start, end, size int64) (first, last int64) {
	return start / size, max(start, end-1) / size
}

// observe reports whether a row's file has been asked for in ranges.
func (s *Slicer) observe(row *Request) (rangedFile, bool) {
	key := xxhash.Sum64String(row.Item)
	file, known := s.recent[key]
	if !known {
		file, known = s.older[key]
	}
	if !known && !row.Ranged {
		return file, false
	}
	if known && row.Size > file.size && row.Offset > 0 && row.Offset+row.Delivered() == row.Size {
		file.growing = true
	}
	file.size = row.Size
	if len(s.recent) == rememberedFiles {
		s.recent, s.older = map[uint64]rangedFile{}, s.recent
	}
	s.recent[key] = file
	return file, true
}
