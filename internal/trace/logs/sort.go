package logs

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

const (
	// defaultRunBytes of rows are sorted in memory at a time.
	defaultRunBytes = 32 << 20
	frameBytes      = 32 << 10
)

// sortedRows holds all rows as sorted runs: one in memory, or several in a temporary file.
type sortedRows struct {
	store io.ReaderAt
	disk  *TempFile
	size  int64
	runs  [][]frame
}

// frame is a stretch of the store that holds whole rows.
type frame struct{ start, end int64 }

// run is the rows that wait to be sorted, encoded, with a key for each.
type run struct {
	encoded []byte
	keys    []sortKey
}

type sortKey struct {
	time       int64
	start, end uint32
}

func sortRows(ctx context.Context, rows rowSource, runBytes int) (_ *sortedRows, err error) {
	s := &sortedRows{}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.close())
		}
	}()
	var r run
	runBytes = cmp.Or(runBytes, defaultRunBytes)
	err = eachRow(ctx, rows, func(row *format.Row) error {
		start := len(r.encoded)
		r.encoded = appendRow(r.encoded, row)
		r.keys = append(r.keys, sortKey{row.Time, uint32(start), uint32(len(r.encoded))})
		if len(r.encoded) < runBytes {
			return nil
		}
		return s.spill(&r)
	})
	if err != nil {
		return nil, err
	}
	if s.disk != nil {
		return s, s.spill(&r)
	}
	memory := bytes.NewBuffer(make([]byte, 0, len(r.encoded)))
	err = s.write(&r, memory)
	s.store = bytes.NewReader(memory.Bytes())
	return s, err
}

func (s *sortedRows) spill(r *run) (err error) {
	if s.disk == nil {
		if s.disk, err = NewTempFile(); err != nil {
			return err
		}
		s.store = s.disk
	}
	if err := s.write(r, s.disk); err != nil {
		return fmt.Errorf("sorting on disk (TMPDIR says where): %w", err)
	}
	return nil
}

// write sorts a run, appends it to the store and empties it.
func (s *sortedRows) write(r *run, store io.Writer) error {
	slices.SortFunc(r.keys, func(a, b sortKey) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return cmp.Compare(a.start, b.start)
	})
	var frames []frame
	var buffer []byte
	for i, key := range r.keys {
		buffer = append(buffer, r.encoded[key.start:key.end]...)
		if len(buffer) < frameBytes && i < len(r.keys)-1 {
			continue
		}
		if _, err := store.Write(buffer); err != nil {
			return err
		}
		frames = append(frames, frame{s.size, s.size + int64(len(buffer))})
		s.size, buffer = s.size+int64(len(buffer)), buffer[:0]
	}
	s.runs, r.encoded, r.keys = append(s.runs, frames), r.encoded[:0], r.keys[:0]
	return nil
}

func (s *sortedRows) read(done *atomic.Int64) rowSource {
	var sources []rowSource
	for _, frames := range s.runs {
		sources = append(sources, &runRows{store: s.store, frames: frames, done: done})
	}
	return merge(sources)
}

func (s *sortedRows) close() error {
	if s.disk == nil {
		return nil
	}
	return s.disk.Close()
}

func rowParts(row *format.Row) ([7]*int64, [7]*string, [4]*bool) {
	return [...]*int64{&row.Time, &row.Size, &row.Bitrate, &row.Duration, &row.Bytes, &row.Offset, &row.Least},
		[...]*string{&row.Item, &row.Site, &row.Category, &row.User, &row.Title, &row.Viewer, &row.Content},
		[...]*bool{&row.Empty, &row.Ranged, &row.WithHeaders, &row.Unplaced}
}

func appendRow(encoded []byte, row *format.Row) []byte {
	numbers, texts, flags := rowParts(row)
	packed := byte(row.Cache) << len(flags)
	for bit, flag := range flags {
		if *flag {
			packed |= 1 << bit
		}
	}
	encoded = append(encoded, packed)
	for _, n := range numbers {
		encoded = binary.AppendUvarint(encoded, uint64(*n))
	}
	for _, text := range texts {
		encoded = append(binary.AppendUvarint(encoded, uint64(len(*text))), *text...)
	}
	return encoded
}

// runRows reads one run back.
type runRows struct {
	store  io.ReaderAt
	frames []frame
	done   *atomic.Int64

	encoded []byte
	text    string // a copy of encoded, for the rows' strings to point into
	at      int
}

func (r *runRows) next(row *format.Row) error {
	if r.at == len(r.encoded) {
		if err := r.load(); err != nil {
			return err
		}
	}
	numbers, texts, flags := rowParts(row)
	packed := r.encoded[r.at]
	r.at++
	row.Cache = trace.CacheStatus(packed >> len(flags))
	for bit, flag := range flags {
		*flag = packed&(1<<bit) != 0
	}
	for _, n := range numbers {
		*n = r.number()
	}
	for _, text := range texts {
		length := int(r.number())
		*text, r.at = r.text[r.at:r.at+length], r.at+length
	}
	return nil
}

func (r *runRows) number() int64 {
	n, width := binary.Uvarint(r.encoded[r.at:])
	r.at += width
	return int64(n)
}

func (r *runRows) load() error {
	if len(r.frames) == 0 {
		return io.EOF
	}
	f := r.frames[0]
	r.frames, r.encoded = r.frames[1:], slices.Grow(r.encoded[:0], int(f.end-f.start))[:f.end-f.start]
	if _, err := r.store.ReadAt(r.encoded, f.start); err != nil {
		return fmt.Errorf("reading sorted rows back: %v", err) //nolint:errorlint // io.EOF must not pass for the end
	}
	r.done.Add(f.end - f.start)
	r.text, r.at = string(r.encoded), 0
	return nil
}
