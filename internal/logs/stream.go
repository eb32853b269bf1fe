package logs

import (
	"context"
	"errors"
	"io"

	"example.com/foresite/internal/logs/format"
	"example.com/foresite/internal/trace"
)

const (
	batchRows    = 2048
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
		if out.err = fill(ctx, rows, finish, out.batches); out.err == nil {
			out.err = io.EOF
		}
	}()
	err := play(out)
	stop()
	for range out.batches { //nolint:revive // waits for the goroutine
	}
	if errors.Is(out.err, io.EOF) {
		in.summary = finish.summarise(*rows.tally)
	}
	return err
}

func fill(ctx context.Context, rows rowSource, finish *finisher, batches chan<- []trace.Request) error {
	batch, text := make([]trace.Request, 0, batchRows), 0
	send := func() error {
		select {
		case batches <- batch:
			batch, text = make([]trace.Request, 0, batchRows), 0
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	var latest int64
	err := eachRow(ctx, rows, func(row *format.Row) error {
		if row.Time < latest {
			return errUnsorted
		}
		latest = row.Time
		finish.row(row)
		if batch, text = append(batch, row.Request), text+len(row.Text); len(batch) < batchRows && text < batchText {
			return nil
		}
		return send()
	})
	if err == nil && len(batch) > 0 {
		err = send()
	}
	return err
}
