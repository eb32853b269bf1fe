package logs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/format"
)

// list returns the files to follow, the oldest first. Those that the user did not name are listed.
func (f *Follower) list() ([]*file, error) {
	var files []*file
	for _, path := range f.paths {
		found, err := filesAt(path, &f.options)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		files = append(files, found...)
		if err != nil || (len(found) == 1 && !found[0].listed) {
			files = append(files, f.rotations(path)...)
		}
	}
	files = slices.DeleteFunc(files, func(found *file) bool {
		_ = found.close() // a pipe that has taken the place of a file
		return found.spool != nil || strings.TrimSuffix(found.path, ".new") == f.statePath
	})
	slices.SortStableFunc(files, func(a, b *file) int { return a.info.ModTime().Compare(b.info.ModTime()) })
	return files, nil
}

// rotations finds such files as access.log.1 and access.log-20260102.gz beside access.log.
func (f *Follower) rotations(path string) []*file {
	live, err := newFile(path, &f.options)
	if err != nil {
		return nil
	}
	var files []*file
	entries, _ := os.ReadDir(filepath.Dir(path)) // a folder that cannot be listed still has the live file
	for _, entry := range entries {
		suffix, ok := strings.CutPrefix(entry.Name(), filepath.Base(path))
		if !ok || suffix == "" || !rotationSuffix.MatchString(suffix) {
			continue
		}
		if info, err := os.Stat(path + suffix); err == nil && info.Mode().IsRegular() {
			name := format.Printable(path + suffix)
			files = append(files, &file{path: path + suffix, name: name, site: live.site, listed: true, info: info, size: info.Size()})
		}
	}
	return files
}

var rotationSuffix = regexp.MustCompile(`^([._-][0-9][0-9T:._-]*Z?|[._-](old|bak|prev|rotated))?(\.gz|\.zst|\.bz2)?$`)

// ignoreHistory marks the rotations that a file has when it is first followed. The user named only the file.
func (f *Follower) ignoreHistory(ctx context.Context) error {
	for _, path := range f.paths {
		if slices.Contains(f.state.Named, path) {
			continue
		}
		if _, err := os.Stat(path); err != nil {
			f.Log.Warn().Str("file", path).Msg("waiting for the file to appear")
		}
		f.state.Named = append(f.state.Named, path)
		for _, old := range f.rotations(path) {
			t, err := f.open(ctx, old)
			if err != nil {
				continue
			}
			if t.head.read(t.reader, t.site) == nil {
				if p := f.state.positionFor(t.head.mark, func(*position) bool { return true }); p.Last.Records == 0 {
					p.Ignored = true
				}
			}
			t.close()
		}
	}
	return f.state.save(f.statePath)
}

// discover opens the files that are new or have changed, and reports whether more wait their turn.
func (f *Follower) discover(ctx context.Context) (more bool, err error) {
	files, err := f.list()
	if err != nil {
		return false, err
	}
	known := make(map[stamp]settledFile, len(f.state.Settled))
	for _, settled := range f.state.Settled {
		known[settled.stamp] = settled
	}
	failed, room := f.failed, maxMerged
	f.state.Settled, f.failed = f.state.Settled[:0], map[stamp]bool{}
	for _, found := range files {
		now := stampOf(found.path, found.info)
		if settled, ok := known[now]; ok {
			f.state.Settled = append(f.state.Settled, settled)
			continue
		}
		switch at := slices.IndexFunc(f.tails, func(t *tail) bool { return os.SameFile(t.info, found.info) }); {
		case at >= 0:
			f.tails[at].rename(found)
		case failed[now]:
			f.failed[now] = true
		case room == 0:
			more = true
		default:
			before := len(f.tails)
			if err := f.follow(ctx, found); err != nil {
				return false, err
			}
			room -= len(f.tails) - before
		}
	}
	return more, nil
}

func (t *tail) rename(found *file) {
	t.path, t.name, t.listed = found.path, found.name, found.listed
	if !found.listed {
		t.named = time.Now()
	}
}

func (f *Follower) open(ctx context.Context, found *file) (*tail, error) {
	disk, err := os.Open(found.path)
	if err != nil {
		return nil, err
	}
	t := &tail{file: found, disk: disk}
	if t.info, err = disk.Stat(); err == nil {
		t.rename(found)
		t.size, t.finishing = t.info.Size(), f.isQuiet(t)
		err = t.start(ctx, &f.options)
	}
	if err != nil {
		t.close()
	}
	return t, err
}

// follow starts on a file if it can. Only a file that the user named must be readable.
func (f *Follower) follow(ctx context.Context, found *file) error {
	t, err := f.open(ctx, found)
	_, unknown := errors.AsType[format.UnknownError](err)
	switch {
	case err == nil:
		f.Log.Info().Str("file", found.path).Str("format", t.reader.Describe()).Msg("following")
		for _, doubt := range t.reader.Doubts() {
			f.complaints.Warn().Str("file", found.path).Msg(doubt)
		}
		f.tails = append(f.tails, t)
	case errors.Is(err, io.EOF), errors.Is(err, fs.ErrNotExist), errors.Is(err, errRewritten), ctx.Err() != nil:
	case !found.listed && (t == nil || unknown && f.tally.Requests == 0):
		return fmt.Errorf("%s: %w", found.name, err)
	default:
		f.giveUp(found, err)
	}
	return nil
}

// giveUp leaves a file alone until it changes or the program restarts.
func (f *Follower) giveUp(found *file, cause error) {
	f.failed[stampOf(found.path, found.info)] = true
	level := zerolog.WarnLevel
	if errors.Is(cause, textfile.ErrTruncated) && time.Since(found.info.ModTime()) < f.quiet {
		level = zerolog.InfoLevel // it is probably still being written
	}
	f.Log.WithLevel(level).Str("file", found.path).Err(cause).Msg("left alone until it changes")
}

// isQuiet reports whether a file has had neither a write nor a name that the user gave for a while.
func (f *Follower) isQuiet(t *tail) bool {
	info, err := t.disk.Stat()
	return err != nil || (time.Since(t.named) > f.quiet && time.Since(info.ModTime()) > f.quiet)
}

// forget drops what is known of files that are long gone.
func (f *Follower) forget() {
	present := map[uint64]bool{}
	for _, settled := range f.state.Settled {
		present[settled.First] = true
	}
	for _, t := range f.tails {
		present[t.first()] = true
	}
	f.state.forget(present)
}
