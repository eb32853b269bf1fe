package logs

import (
	"context"
	"errors"
	"io"

	"example.com/foresite/internal/logs/format"
	"example.com/foresite/internal/trace"
)

const (
	batchRows    = 8192
	batchesAhead = 4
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

// pipe is the trace.Source that play reads while another goroutine parses ahead.
type pipe struct {
	batches chan []trace.Request
	err     error // set before batches is closed
}

func (p *pipe) Next() ([]trace.Request, error) {
	if batch, ok := <-p.batches; ok {
		return batch, nil
	}
	return nil, p.err
}

// stream plays one pass: over the sorted rows if there are any, or else over the files as they are.
func (in *Input) stream(ctx context.Context, play func(trace.Source) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var rows *pass
	if in.sorted != nil {
		rows = in.readSorted()
	} else {
		rows = in.readFiles(ctx, true)
	}
	out := &pipe{batches: make(chan []trace.Request, batchesAhead)}
	finish := newFinisher(in.catalog, in.options.TitlePattern)
	go func() {
		defer close(out.batches)
		defer rows.close()
		out.err = fill(ctx, rows, finish, out.batches)
	}()
	err := play(out)
	stop()
	for range out.batches { // waits for the goroutine
	}
	if errors.Is(out.err, io.EOF) {
		in.summary = finish.summarise(*rows.tally)
	}
	return err
}

// fill sends all rows as batches, and returns io.EOF. Fresh memory for each batch would cost more than
// the parsing, so a ring holds those that wait, the one being played and the one being filled.
func fill(ctx context.Context, rows rowSource, finish *finisher, batches chan<- []trace.Request) error {
	var ring [batchesAhead + 2][]trace.Request
	var latest int64
	for turn := 0; ctx.Err() == nil; turn++ {
		batch := &ring[turn%len(ring)]
		err := fillBatch(batch, rows, finish, &latest)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if len(*batch) > 0 {
			finish.count(*batch)
			select {
			case batches <- *batch:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func fillBatch(batch *[]trace.Request, rows rowSource, finish *finisher, latest *int64) error {
	var row format.Row
	*batch = (*batch)[:0]
	for text := 0; len(*batch) < batchRows && text < batchText; text += len(row.Text) {
		if err := rows.next(&row); err != nil {
			return err
		}
		if row.Time < *latest {
			return errUnsorted
		}
		finish.row(&row)
		*batch, *latest = append(*batch, row.Request), row.Time
	}
	return nil
}
