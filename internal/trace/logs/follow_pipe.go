package logs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/format"
)

// runPipe delivers the records of a pipe as they come. A pipe has no position to keep.
func (f *Follower) runPipe(ctx context.Context, send func([]Entry) error) error {
	from, err := newFile(f.paths[0], &f.options)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	records := make(chan record, followBatch)
	var reader *format.Reader
	var readErr error
	go func() { // nothing can interrupt its read, so it may outlive the call
		defer close(records)
		reader, readErr = readPipe(ctx, from, &f.options, records)
	}()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case r, open := <-records:
			if !open {
				if reader != nil {
					f.tally.addFile(from.name, reader)
				}
				return readErr
			}
			err := f.accept(from, &r)
			if err != nil || len(records) == 0 || len(f.batch) == followBatch {
				err = cmp.Or(f.flush(send), err)
			}
			if err != nil {
				return err
			}
		}
	}
}

func readPipe(ctx context.Context, from *file, options *Options, records chan<- record) (*format.Reader, error) {
	pipe := options.Stdin
	if from.path != stdinPath {
		opened, err := os.Open(from.path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = opened.Close() }()
		pipe = opened
	}
	whole := &spool{}
	defer func() { _ = whole.close() }()
	reader, err := format.Open(format.File{Reader: pipe, Live: true, Whole: func(stream *textfile.Stream) (*io.SectionReader, error) {
		whole.pipe = stream
		return whole.whole(ctx)
	}}, &options.Options)
	for r := (record{}); err == nil; {
		if err = r.read(reader, from.site); err == nil {
			select {
			case records <- r:
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return reader, nil
	}
	return reader, fmt.Errorf("%s: %w", from.name, err)
}
