// Package logs reads access logs and traces as requests.
package logs

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"example.com/foresite/internal/trace"
)

// Options say how to read.
type Options struct {
	// Stdin is what the path "-" reads.
	Stdin io.Reader
}

// Summary says what a pass over the input found.
type Summary struct {
	Requests, Skipped int64
	First, Last       int64
	// Sites are sorted. Rows that name none count as the site "".
	Sites []string
}

func (s Summary) String() string {
	return fmt.Sprintf("%d requests, %d skipped, %d sites\n", s.Requests, s.Skipped, len(s.Sites))
}

// Input is a set of logs that can be read any number of times, by one goroutine at a time.
type Input struct {
	// Check, if set, sees each request. Its error ends the pass, and is given the file and the line.
	Check func(*trace.Request) error

	rows    []trace.Request
	paths   []string
	lines   []int
	summary Summary
}

// Open finds the files behind paths.
func Open(paths []string, options Options) (*Input, error) {
	in := &Input{}
	for _, path := range paths {
		if err := in.load(path, options.Stdin); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return in, nil
}

func (in *Input) load(path string, from io.Reader) error {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		from = file
	}
	reader := csv.NewReader(from)
	header, err := reader.Read()
	reader.ReuseRecord = true
	for err == nil {
		var row []string
		if row, err = reader.Read(); err != nil {
			break
		}
		r := trace.Request{Size: 1}
		numbers := map[string]*int64{"time": &r.Time, "size": &r.Size, "bitrate": &r.Bitrate, "duration": &r.Duration, "bytes": &r.Bytes}
		texts := map[string]*string{"item": &r.Item, "site": &r.Site, "category": &r.Category, "user": &r.User, "title": &r.Title}
		line, _ := reader.FieldPos(0)
		for i, name := range header {
			if text := texts[name]; text != nil {
				*text = row[i]
			} else if number := numbers[name]; number != nil && row[i] != "" {
				if *number, err = strconv.ParseInt(row[i], 10, 64); err != nil {
					return fmt.Errorf("line %d: %w", line, err)
				}
			}
		}
		in.rows, in.paths, in.lines = append(in.rows, r), append(in.paths, path), append(in.lines, line)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Scan hands play the requests in time order, reading them only once if they are sorted already.
// If they turn out not to be, the source fails, and play is called again with a sorted one. So play
// must start afresh each time, and return the source's error.
func (in *Input) Scan(ctx context.Context, play func(trace.Source) error) error {
	return in.Sorted(ctx, play)
}

// Sorted checks the whole input, and then calls play once, with the requests in time order.
// Summary is complete by then.
func (in *Input) Sorted(_ context.Context, play func(trace.Source) error) error {
	rows := slices.Clone(in.rows)
	in.summary = Summary{Requests: int64(len(rows))}
	for i := range rows {
		if !slices.Contains(in.summary.Sites, rows[i].Site) {
			in.summary.Sites = append(in.summary.Sites, rows[i].Site)
		}
		if in.Check == nil {
			continue
		}
		if err := in.Check(&rows[i]); err != nil {
			return fmt.Errorf("%s:%d: %w", in.paths[i], in.lines[i], err)
		}
	}
	if len(rows) == 0 {
		return errors.New("the input holds no request")
	}
	slices.Sort(in.summary.Sites)
	slices.SortStableFunc(rows, func(a, b trace.Request) int { return cmp.Compare(a.Time, b.Time) })
	in.summary.First, in.summary.Last = rows[0].Time, rows[len(rows)-1].Time
	return play(trace.FromSlice(rows))
}

// Summary describes the last complete pass.
func (in *Input) Summary() Summary { return in.summary }

// Progress is the share of the current pass that has been read. Any goroutine may call it.
func (in *Input) Progress() float64 { return 1 }

// Close removes temporary files.
func (in *Input) Close() error { return nil }
