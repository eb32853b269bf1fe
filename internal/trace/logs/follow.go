package logs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/trace"
)

const followBatch = 4096

// Entry is a request from a log that is being followed.
type Entry struct {
	// ID is the same each time that its line is read, and differs from that of every other line.
	ID string
	trace.Request
}

// Follower reads logs as they are written, through rotations and restarts.
type Follower struct {
	// Check, if set, sees each request. One that it refuses is skipped like a broken line.
	Check func(*trace.Request) error
	Log   zerolog.Logger

	paths     []string
	options   Options
	statePath string
	state     *followState
	poll      time.Duration
	// quiet is how long a file must rest before it is taken to be complete.
	quiet time.Duration

	tails  []*tail
	failed map[stamp]bool
	batch  []Entry
	dirty  bool // the state has changed since it was saved

	finish     *finisher
	tally      Summary
	complaints zerolog.Logger
}

// Follow prepares to follow files and folders, or one pipe. With an empty statePath, a restart reads
// the logs from their start.
func Follow(paths []string, statePath string, options Options) (_ *Follower, err error) {
	f := &Follower{
		Log: zerolog.Nop(), options: options, poll: 200 * time.Millisecond, quiet: time.Minute, failed: map[stamp]bool{},
	}
	for _, path := range paths {
		if isPipe(path) && len(paths) > 1 {
			return nil, fmt.Errorf("%s is a pipe, which can only be followed on its own", path)
		} else if !isPipe(path) {
			if path, err = filepath.Abs(path); err != nil {
				return nil, err
			}
		}
		f.paths = append(f.paths, path)
	}
	if statePath != "" {
		if f.statePath, err = filepath.Abs(statePath); err != nil {
			return nil, err
		}
	}
	if f.state, err = loadState(f.statePath); err != nil {
		return nil, err
	}
	return f, nil
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return path == stdinPath || (err == nil && !info.IsDir() && !info.Mode().IsRegular())
}

// Run hands send the requests as they arrive, until the context or a pipe ends, or send fails. Once
// send has returned nil for a batch, no later Run with the same state repeats it, unless the process
// dies in that moment. The batch is reused after the call. A Follower runs once.
func (f *Follower) Run(ctx context.Context, send func([]Entry) error) error {
	err := f.prepare(ctx)
	if err != nil {
		return err
	}
	if isPipe(f.paths[0]) {
		err = f.runPipe(ctx, send)
	} else {
		err = f.runFiles(ctx, send)
	}
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

func (f *Follower) prepare(ctx context.Context) error {
	catalog, err := loadCatalog(ctx, &f.options)
	if err != nil {
		return err
	}
	f.finish = newFinisher(catalog, f.options.TitlePattern)
	f.finish.remembersAll = true // it cannot start again
	f.complaints = f.Log.Sample(&zerolog.BurstSampler{Burst: quoted, Period: time.Minute})
	return nil
}

// Summary describes what Run has read. Call it after Run.
func (f *Follower) Summary() *Summary {
	summary := f.tally
	if f.finish != nil {
		summary = f.finish.summarise(f.tally)
	}
	return &summary
}

func (f *Follower) runFiles(ctx context.Context, send func([]Entry) error) error {
	defer f.closeFiles()
	if err := f.ignoreHistory(ctx); err != nil {
		return err
	}
	for {
		began := time.Now()
		more, err := f.discover(ctx)
		// A folder of many files is listed less often, so that listing takes a tenth of the time at most.
		rest := max(f.poll, 10*time.Since(began))
		if err == nil {
			err = f.drain(ctx, send)
		}
		if err != nil {
			return err
		}
		if more {
			continue
		}
		f.forget()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(rest, 10*f.poll)):
		}
	}
}

func (f *Follower) closeFiles() {
	for _, t := range f.tails {
		f.retire(t)
	}
}
