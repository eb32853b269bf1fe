package logs

import (
	"context"
	"errors"
	"io"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

const (
	batchRows = 128
	// batchText bounds the text that a batch of very long lines keeps alive.
	batchText = 4 << 20
)

var errUnsorted = errors.New("the rows are out of order")

// rowSource yields rows until io.EOF.
type rowSource interface {
	next(row *format.Row) error
}

// eachRow visits the rows of a source until its end, an error, or the end of the context.
func eachRow(ctx context.Context, rows rowSource, visit func(*format.Row) error) error {
	var row format.Row
	for n := 0; ; n++ {
		if n%batchRows == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		err := rows.next(&row)
		if err == nil {
			err = visit(&row)
		} else if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// requests is the trace.Source of one pass. It parses in its reader's goroutine, and little at a time:
// rows that stay in one processor's cache cost less than it would save to parse on another.
type requests struct {
	ctx    context.Context
	rows   *pass
	finish *finisher
	batch  []trace.Request
	row    format.Row
	latest int64
	err    error
}

// stream plays one pass: over the sorted rows if there are any, or else over the files as they are.
func (in *Input) stream(ctx context.Context, play func(trace.Source) error) error {
	source := &requests{ctx: ctx, finish: newFinisher(in.catalog, in.options.TitlePattern), batch: make([]trace.Request, batchRows)}
	source.finish.remembersAll = in.needsEarlierSizes
	if in.sorted != nil {
		source.rows = in.readSorted()
	} else {
		source.rows = in.readFiles(ctx, true)
	}
	defer source.rows.close()
	err := play(source)
	if errors.Is(source.err, io.EOF) {
		in.summary = source.finish.summarise(*source.rows.tally)
		in.summary.idleFlags = idleFlags(&in.options, &in.summary)
	}
	return err
}

// Next implements trace.Source.
func (s *requests) Next() ([]trace.Request, error) {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	filled := 0
	for text := 0; s.err == nil && filled < len(s.batch) && text < batchText; {
		if run := s.rows.run(s.batch[filled:], s.finish.readerCounts && filled == 0); len(run) > 0 {
			s.finish.run(run)
			filled += len(run)
			break
		}
		s.err = s.rows.next(&s.row)
		if s.err == nil {
			s.finish.row(&s.row)
			s.batch[filled] = s.row.Request
			filled, text = filled+1, text+len(s.row.Text)
		}
	}
	batch := s.batch[:filled]
	for i := range batch {
		if batch[i].Time < s.latest {
			s.err = errUnsorted
		}
		s.latest = batch[i].Time
	}
	if s.finish.err != nil && (s.err == nil || errors.Is(s.err, io.EOF)) {
		s.err = s.finish.err
	}
	if filled == 0 || (s.err != nil && !errors.Is(s.err, io.EOF)) {
		return nil, s.err
	}
	s.finish.count(batch)
	return batch, nil
}

// ReuseBuffers implements trace.BufferReuser.
func (s *requests) ReuseBuffers() trace.NameCounter {
	s.finish.readerCounts = true
	return &s.finish.names
}
