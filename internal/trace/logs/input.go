// Package logs reads access logs and traces as requests in time order.
package logs

import (
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"sync/atomic"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// Options say how to read. The zero value detects everything.
type Options struct {
	format.Options
	// Site is that of rows that name none. In it, {file} and {folder} stand for those parts of the path.
	Site string
	// SitePattern finds that site in the path instead.
	SitePattern *regexp.Regexp
	// TitlePattern finds in an item the title that it is a part of.
	TitlePattern *regexp.Regexp
	// CatalogPath names a list of items that supplies what rows leave out.
	CatalogPath    string
	CatalogMapping format.Mapping
	// Strict makes an error of any broken line.
	Strict bool
	// Stdin is what the path "-" reads.
	Stdin io.Reader

	// runBytes lets a test make a small input sort on disk.
	runBytes int
}

// Input is a set of logs that can be read any number of times, by one goroutine at a time.
// Each time gives the same requests, even if the files have grown.
type Input struct {
	// Check, if set, sees each request. Its error ends the pass, and is given the file and the line.
	Check func(*trace.Request) error

	options Options
	files   []*file
	catalog *catalog
	// sorted holds the rows once they have proved to be out of order, and read says how they were read.
	sorted  *sortedRows
	read    Summary
	summary Summary
	// needsEarlierSizes says that some rows have a size and others lack one.
	needsEarlierSizes bool

	done, total atomic.Int64 // bytes of the current pass
}

// Open finds the files behind paths, which are files, folders, or "-".
func Open(paths []string, options Options) (*Input, error) {
	files, err := findFiles(paths, &options)
	if err != nil {
		return nil, err
	}
	return &Input{options: options, files: files}, nil
}

// Scan hands play the requests in time order, reading them only once if they are sorted already.
// If they turn out not to be, or to need the sizes of earlier rows, the source fails, and play is called
// again. So play must start afresh each time, and return the source's error.
func (in *Input) Scan(ctx context.Context, play func(trace.Source) error) error {
	if in.catalog == nil {
		var err error
		if in.catalog, err = loadCatalog(ctx, &in.options); err != nil {
			return err
		}
	}
	if in.sorted != nil {
		if err := in.checkSorted(ctx); err != nil {
			return err
		}
	}
	for { // each cause comes at most once
		switch err := in.stream(ctx, play); {
		case errors.Is(err, errSizesForgotten):
			in.needsEarlierSizes = true
		case errors.Is(err, errUnsorted):
			if err := in.sort(ctx); err != nil {
				return err
			}
		default:
			return err
		}
	}
}

// Sorted checks the whole input, and then calls play once, with the requests in time order.
// Summary is complete by then.
func (in *Input) Sorted(ctx context.Context, play func(trace.Source) error) error {
	err := in.Scan(ctx, func(source trace.Source) error {
		return trace.Each(source, func([]trace.Request) error { return nil })
	})
	if err != nil {
		return err
	}
	return in.stream(ctx, play)
}

func (in *Input) sort(ctx context.Context) error {
	rows := in.readFiles(ctx, false)
	defer rows.close()
	sorted, err := sortRows(ctx, rows, in.options.runBytes)
	if err != nil {
		return err
	}
	in.sorted, in.read = sorted, *rows.tally
	in.read.Unsorted = true
	return nil
}

// checkSorted applies Check, which may have changed since the rows were sorted. They have lost their
// lines, so the files are read again to say where a refused one is.
func (in *Input) checkSorted(ctx context.Context) error {
	if in.Check == nil {
		return nil
	}
	refusal := eachRow(ctx, in.readSorted(), func(row *format.Row) error { return in.Check(&row.Request) })
	if refusal == nil {
		return nil
	}
	rows := in.readFiles(ctx, false)
	defer rows.close()
	return cmp.Or(eachRow(ctx, rows, func(*format.Row) error { return nil }), refusal)
}

func (in *Input) readSorted() *pass {
	read := in.read
	in.done.Store(0)
	in.total.Store(in.sorted.size)
	return &pass{rows: in.sorted.read(&in.done), tally: &read}
}

// Summary describes the last complete pass.
func (in *Input) Summary() *Summary { return &in.summary }

// Progress is the share of the current pass that has been read. Any goroutine may call it.
func (in *Input) Progress() float64 {
	return min(1, float64(in.done.Load())/float64(max(1, in.total.Load())))
}

// Close removes temporary files.
func (in *Input) Close() error {
	var errs []error
	for _, f := range in.files {
		errs = append(errs, f.close())
	}
	if in.sorted != nil {
		errs = append(errs, in.sorted.close())
	}
	return errors.Join(errs...)
}
