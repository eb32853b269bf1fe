package relearn

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
)

const (
	// blockBytes is about what must be in memory of each log that overlaps others in time. Less would waste most of a fetch.
	blockBytes = 512 << 10
	// exactDays is how far back each day is a period. Older ones double, so that wild times make few pieces.
	exactDays  = 32
	daySeconds = 24 * 3600
)

// piece is the messages of one period in a block of offsets. Without the periods, one old event would keep its whole
// block in memory from its time on.
type piece struct {
	begin, end int64 // its first offset, and the one after its last
	period     int
	// The first message in time order has this time and offset.
	time, offset    int64
	messages, bytes int
}

func (l *Log) periodOf(time int64) int {
	days := uint64(l.Until-time) / daySeconds
	if days < exactDays {
		return int(days)
	}
	return exactDays + bits.Len64(days)
}

// index reads the whole log, and lists its pieces by their first messages. Blocks go by the messages and not by the
// fetches, which differ from one reader to the next.
func index(ctx context.Context, c *cursor) ([]piece, error) {
	var pieces []piece
	log := c.log
	c.seek(log.Begin)
	for more := true; more; {
		var block []piece
		var err error
		block, more, err = indexBlock(ctx, c)
		if err != nil {
			return nil, err
		}
		pieces = append(pieces, block...)
		if len(pieces) > 0 {
			first := pieces[0].begin
			log.report(indexShare * float64(c.offset-first) / float64(log.End-first))
		}
	}
	slices.SortFunc(pieces, func(a, b piece) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.offset, b.offset)) })
	return pieces, nil
}

func indexBlock(ctx context.Context, c *cursor) (block []piece, more bool, err error) {
	for size := 0; size < blockBytes; {
		var m message
		m, more, err = c.next(ctx, c.log.End)
		if !more {
			break
		}
		period := c.log.periodOf(m.time)
		at := slices.IndexFunc(block, func(p piece) bool { return p.period == period })
		if at < 0 {
			at, block = len(block), append(block, piece{begin: m.offset, period: period, time: m.time, offset: m.offset})
		}
		block[at].add(m)
		size += len(m.value)
	}
	return block, more, err
}

func (p *piece) add(m message) {
	if m.time < p.time {
		p.time, p.offset = m.time, m.offset
	}
	p.end = m.offset + 1
	p.messages++
	p.bytes += len(m.value)
}

// indexShare is about the part of the work that indexing is.
const indexShare = 0.15

func (l *Log) report(share float64) {
	if l.Progress != nil {
		l.Progress(share)
	}
}
