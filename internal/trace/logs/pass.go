package logs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// maxMerged is the most files that are read side by side. More are read in turn, and sorted if need be.
const maxMerged = 32

// pass is one reading of the input.
type pass struct {
	rows  rowSource
	tally *Summary
	files []*fileRows
}

// readFiles starts a pass over the files: merged by time if they may be sorted, or else in turn.
func (in *Input) readFiles(ctx context.Context, merged bool) *pass {
	p := &pass{tally: &Summary{}}
	in.done.Store(0)
	in.total.Store(0)
	var sources []rowSource
	for _, f := range in.files {
		in.total.Add(f.size)
		rows := &fileRows{ctx: ctx, file: f, options: &in.options, check: in.Check, tally: p.tally, done: &in.done}
		p.files, sources = append(p.files, rows), append(sources, rows)
	}
	p.rows = &inTurn{p.files}
	if merged && len(sources) <= maxMerged {
		p.rows = merge(sources)
	}
	return p
}

func (p *pass) next(row *format.Row) error {
	err := p.rows.next(row)
	if err != nil && errors.Is(err, io.EOF) {
		return cmp.Or(p.tally.verdict(), io.EOF)
	}
	return err
}

// run reads many rows at once where that is quicker, and otherwise none.
func (p *pass) run(into []trace.Request, reuse bool) []trace.Request {
	switch rows := p.rows.(type) {
	case *fileRows:
		return rows.run(into, reuse)
	case *inTurn:
		if len(rows.sources) > 0 {
			return rows.sources[0].run(into, reuse)
		}
	}
	return nil
}

func (p *pass) close() {
	for _, f := range p.files {
		f.close()
	}
}

type inTurn struct{ sources []*fileRows }

func (t *inTurn) next(row *format.Row) error {
	for ; len(t.sources) > 0; t.sources = t.sources[1:] {
		if err := t.sources[0].next(row); err == nil || !errors.Is(err, io.EOF) {
			return err
		}
	}
	return io.EOF
}

// fileRows yields the requests of one file, and tallies the rest of its records.
type fileRows struct {
	ctx     context.Context
	file    *file
	options *Options
	check   func(*trace.Request) error
	tally   *Summary
	done    *atomic.Int64

	content io.Closer
	reader  *format.Reader
}

func (f *fileRows) next(row *format.Row) error {
	if f.reader == nil {
		if err := f.open(); err != nil {
			return err
		}
	}
	for {
		err := f.reader.Next(row)
		if err != nil {
			if err = f.handle(row, err); err != nil {
				return err
			}
			continue
		}
		f.tally.Requests++
		if row.Site == "" {
			row.Site, f.tally.siteGiven = f.file.site, true
		}
		if f.check != nil {
			if err := f.check(&row.Request); err != nil {
				return fmt.Errorf("%s: %w", f.file.at(row.Line), err)
			}
		}
		return nil
	}
}

func (f *fileRows) run(into []trace.Request, reuse bool) []trace.Request {
	if f.reader == nil || f.check != nil {
		return nil
	}
	rows := into[:f.reader.Run(into, reuse)]
	f.tally.Requests += int64(len(rows))
	for i := 0; i < len(rows) && f.file.site != ""; i++ {
		if rows[i].Site == "" {
			rows[i].Site, f.tally.siteGiven = f.file.site, true
		}
	}
	return rows
}

func (f *fileRows) open() error {
	content, err := f.file.open(f.ctx, f.done)
	if err != nil {
		return err
	}
	f.content = content
	f.reader, err = format.Open(format.File{Reader: content, Whole: content.whole, Stopped: f.ctx.Err}, &f.options.Options)
	if err == nil {
		return nil
	}
	f.close()
	if _, unknown := errors.AsType[format.UnknownError](err); unknown && f.file.listed && !f.options.Strict {
		f.tally.leaveOut(fmt.Sprintf("%s: %v", f.file.name, err))
		return io.EOF
	}
	if errors.Is(err, io.EOF) {
		f.tally.leaveOut(f.file.name + ": it is empty")
		return io.EOF
	}
	return fmt.Errorf("%s: %w", f.file.name, err)
}

// handle deals with a record that is not a request, and returns nil if the file goes on.
func (f *fileRows) handle(row *format.Row, err error) error {
	if reason, ok := errors.AsType[format.Skip](err); ok {
		f.tally.skip(string(reason))
		return f.ctx.Err()
	}
	if _, broken := errors.AsType[format.BrokenError](err); broken {
		if f.options.Strict {
			return errors.New(f.file.quote(row, err))
		}
		f.tally.countBroken(func() string { return f.file.quote(row, err) })
		return f.ctx.Err()
	}
	switch {
	case errors.Is(err, io.EOF):
		f.tally.addFile(f.file.name, f.reader)
		f.close()
		return io.EOF
	case errors.Is(err, textfile.ErrTruncated), row.Line == 0:
		return fmt.Errorf("%s: %w", f.file.name, err)
	}
	return fmt.Errorf("%s: %w", f.file.at(row.Line), err)
}

func (f *fileRows) close() {
	if f.content != nil {
		_ = f.content.Close() // it was only read
	}
	f.content, f.reader = nil, nil
}
