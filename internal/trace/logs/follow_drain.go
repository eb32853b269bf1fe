package logs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/logs/format"
)

// drain reads every open file to its present end, the earliest record first.
func (f *Follower) drain(ctx context.Context, send func([]Entry) error) error {
	busy := slices.Clone(f.tails)
	for turn := 1; ; turn++ {
		for _, t := range busy {
			if err := f.advance(t); err != nil {
				return err
			}
		}
		busy = slices.DeleteFunc(busy, func(t *tail) bool { return !t.waiting })
		if len(busy) == 0 {
			f.tails = slices.DeleteFunc(f.tails, func(t *tail) bool { return t.closed })
			return f.flush(send)
		}
		first := slices.MinFunc(busy, func(a, b *tail) int { return cmp.Compare(a.head.Time, b.head.Time) })
		err := f.take(ctx, first)
		if err == nil && turn%followBatch == 0 {
			err = cmp.Or(f.flush(send), ctx.Err())
		}
		if err != nil {
			return err
		}
	}
}

// advance gives a tail a waiting record, if its file has one.
func (f *Follower) advance(t *tail) error {
	if t.waiting || t.closed {
		return nil
	}
	err := t.head.read(t.reader, t.site)
	_, ambiguous := errors.AsType[cell.AmbiguousError](err)
	switch {
	case err == nil:
		t.waiting = true
		return nil
	case ambiguous:
		return fmt.Errorf("%s: %w", t.at(t.head.Line), err)
	case errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, errRewritten):
	case !errors.Is(err, io.EOF):
		f.giveUp(t.file, err)
	case t.finishing:
		f.settle(t)
	case f.isQuiet(t):
		if info, err := t.disk.Stat(); err == nil {
			t.info = info
		}
		t.finish()
		return f.advance(t)
	default:
		return nil
	}
	f.retire(t)
	return nil
}

// settle notes that a file has been read to the end that it had when it was last looked at.
func (f *Follower) settle(t *tail) {
	f.state.Settled, f.dirty = append(f.state.Settled, settledFile{stampOf(t.path, t.info), t.first()}), true
}

func (f *Follower) retire(t *tail) {
	if !t.closed {
		f.tally.addFile(t.name, t.reader)
		t.close()
	}
}

// take deals with a tail's waiting record: it is new, or has been delivered from this file or a copy.
func (f *Follower) take(ctx context.Context, t *tail) error {
	r := &t.head
	t.waiting = false
	if t.position == nil {
		t.position = f.state.positionFor(r.mark, func(p *position) bool {
			return !slices.Contains(t.refuted, p) && (t.listed || !p.Ignored)
		})
	}
	switch p := t.position; {
	case p.Ignored:
		f.settle(t)
		t.close()
	case !r.unended && p.contradicts(r.mark):
		t.refuted = append(t.refuted, p)
		if t.start(ctx, &f.options) != nil {
			t.close()
		}
	case r.mark.Records <= p.Last.Records:
		if r.mark.Records == p.Last.Records && p.Unended {
			p.advance(r.mark, r.unended)
		}
		if r.fault == nil {
			f.finish.recall(&r.Row)
		}
	case r.unended && r.fault != nil: // the writer may yet complete it
		f.complaints.Warn().Msg(t.quote(&r.Row, errors.New("the last line has no end")))
	default:
		p.advance(r.mark, r.unended)
		f.dirty = true
		return f.accept(t.file, r)
	}
	return nil
}

// accept adds a new record to the batch, or counts why not.
func (f *Follower) accept(from *file, r *record) error {
	fault := r.fault
	if fault == nil && f.Check != nil {
		fault = f.Check(&r.Request)
	}
	switch reason, skipped := errors.AsType[format.Skip](fault); {
	case fault == nil:
		f.tally.Requests++
		f.finish.row(&r.Row)
		f.finish.count([]trace.Request{r.Request})
		f.batch = append(f.batch, Entry{r.id(), r.Request})
	case skipped:
		f.tally.skip(string(reason))
	case f.options.Strict:
		return errors.New(from.quote(&r.Row, fault))
	default:
		f.tally.countBroken(func() string { return from.quote(&r.Row, fault) })
		f.complaints.Warn().Int64("broken", f.tally.Broken).Msg("skipped " + from.quote(&r.Row, fault))
	}
	return nil
}

// flush delivers the batch, and only then saves the positions that cover it.
func (f *Follower) flush(send func([]Entry) error) error {
	if len(f.batch) > 0 {
		if err := send(f.batch); err != nil {
			return err
		}
		f.batch = f.batch[:0]
	}
	if !f.dirty {
		return nil
	}
	f.dirty = false
	return f.state.save(f.statePath)
}
