package logs

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/bits"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// record is a row, or why a line is not one.
type record struct {
	format.Row
	fault   error // a format.Skip or a format.BrokenError
	mark    mark
	unended bool
}

// id is the same whenever the same log is read, under whatever name.
func (r *record) id() string {
	return strconv.FormatUint(r.mark.Hash, 36) + "-" + strconv.FormatInt(r.mark.Records, 36)
}

// read replaces the record with the one after it.
func (r *record) read(from *format.Reader, site string) error {
	err := from.Next(&r.Row)
	_, skipped := errors.AsType[format.Skip](err)
	_, broken := errors.AsType[format.BrokenError](err)
	if err != nil && !skipped && !broken && !errors.Is(err, textfile.ErrLongLine) {
		return err
	}
	text := strings.TrimRight(r.Text, "\r")
	if text == "" && err == nil {
		text = strconv.FormatInt(r.Time, 10) + " " + r.Site + " " + r.Item
	}
	if r.mark.Records == 0 {
		r.mark.Hash = xxhash.Sum64String(site)
	}
	const odd = 0x9e3779b97f4a7c15
	r.mark = mark{r.mark.Records + 1, (bits.RotateLeft64(r.mark.Hash, 31) ^ xxhash.Sum64String(text)) * odd}
	r.fault, r.unended = err, from.Unended()
	if r.Site == "" {
		r.Site = site
	}
	return nil
}

// tail is an open file that is being followed.
type tail struct {
	*file
	disk     *os.File
	unpacked *spool
	reader   *format.Reader
	// head is the last record read, and waiting says that it has not been dealt with.
	head    record
	waiting bool

	position *position
	refuted  []*position // positions that started like this file and then differed
	// named is when the file last had a name that the user gave.
	named time.Time
	// finishing says that it has stopped growing, and is closed at its end.
	finishing, closed bool
}

// start reads the file from its beginning.
func (t *tail) start(ctx context.Context, options *Options) (err error) {
	t.head, t.waiting, t.position = record{}, false, nil
	whole := func(stream *textfile.Stream) (*io.SectionReader, error) {
		if len(stream.Layers) == 0 {
			return io.NewSectionReader(t.disk, 0, t.size), nil
		}
		_ = t.unpacked.close() // only a copy
		t.unpacked = &spool{pipe: stream}
		return t.unpacked.whole(ctx)
	}
	t.reader, err = format.Open(format.File{Reader: &growingFile{disk: t.disk}, Whole: whole, Growing: !t.finishing, Stopped: ctx.Err}, &options.Options)
	if err == nil && !t.reader.Resumable() {
		t.finish()
	}
	return err
}

func (t *tail) finish() {
	t.finishing = true
	t.reader.Finish()
}

func (t *tail) close() {
	t.closed = true
	_ = errors.Join(t.disk.Close(), t.unpacked.close()) // they were only read
}

// first is the hash of the first record, or zero.
func (t *tail) first() uint64 {
	if t.position == nil {
		return 0
	}
	return t.position.first()
}

var errRewritten = errors.New("the file was truncated")

// growingFile reads a file that is being appended to. Each read checks that what it read last is
// still there, since a truncated file may already have grown past the old length.
type growingFile struct {
	disk   io.ReaderAt
	offset int64
	last   []byte
	check  [1024]byte
}

func (g *growingFile) Read(p []byte) (int, error) {
	for {
		n, err := g.disk.ReadAt(p, g.offset)
		still := g.check[:len(g.last)]
		if m, _ := g.disk.ReadAt(still, g.offset-int64(len(still))); !bytes.Equal(still[:m], g.last) {
			return 0, errRewritten
		}
		g.offset += int64(n)
		// A writer that keeps its offset after a truncation leaves a hole at the start.
		if len(g.last) == 0 && n > 0 && (g.offset > int64(n) || len(bytes.TrimLeft(p[:min(n, trace.OracleBytes)], "\x00")) == 0) {
			n = copy(p, bytes.TrimLeft(p[:n], "\x00"))
			if n == 0 {
				continue
			}
		}
		if n == 0 {
			return 0, err
		}
		g.last = append(g.last, p[max(0, n-len(g.check)):n]...)
		g.last = g.last[max(0, len(g.last)-len(g.check)):]
		return n, nil
	}
}
