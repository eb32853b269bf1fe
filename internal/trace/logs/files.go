package logs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/format"
)

const stdinPath = "-"

// file is one input.
type file struct {
	path string
	name string // for messages
	site string // for its rows that name none
	// listed says that it was found in a folder, where not every file need be a log.
	listed bool
	// size is how much of a regular file every pass reads.
	size  int64
	info  fs.FileInfo
	spool *spool // in place of those two, for a pipe
	// opened is a pipe that has a path.
	opened io.Closer
}

func newFile(path string, options *Options) (*file, error) {
	f := &file{path: path, name: format.Printable(path)}
	if path == stdinPath {
		f.name = "standard input"
	}
	var err error
	if f.site, err = siteOf(path, options); err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	return f, nil
}

func siteOf(path string, options *Options) (string, error) {
	if options.SitePattern != nil {
		if site := find(options.SitePattern, filepath.ToSlash(path)); site != "" {
			return site, nil
		}
		return "", errors.New("--site-pattern finds no site in its path")
	}
	if options.Site == "" {
		return partitionSite(path), nil
	}
	if path == stdinPath && (strings.Contains(options.Site, "{file}") || strings.Contains(options.Site, "{folder}")) {
		return "", errors.New("it has no name to take the site from")
	}
	absolute, err := filepath.Abs(path)
	stem, _, _ := strings.Cut(filepath.Base(path), ".")
	return strings.NewReplacer("{file}", stem, "{folder}", filepath.Base(filepath.Dir(absolute))).Replace(options.Site), err
}

// partitionSite finds the site of an export that Spark or Hive has split by it, into folders such as
// pop=lon. Its files lack that column.
func partitionSite(path string) (site string) {
	for folder := range strings.SplitSeq(filepath.ToSlash(filepath.Dir(path)), "/") {
		column, value, found := strings.Cut(folder, "=")
		if value, err := url.PathUnescape(value); found && err == nil && format.NamesSite(column) {
			site = value
		}
	}
	return site
}

// find returns the first group that took part in a match, or the whole match of a pattern without groups.
func find(pattern *regexp.Regexp, text string) string {
	groups := pattern.FindStringSubmatch(text)
	if len(groups) > 1 {
		groups = groups[1:]
	}
	return cmp.Or(groups...)
}

func findFiles(paths []string, options *Options) ([]*file, error) {
	var files []*file
	for i, path := range paths {
		if path == stdinPath && (slices.Contains(paths[:i], path) || options.CatalogPath == path) {
			return nil, errors.New("standard input can be named only once")
		}
		found, err := filesAt(path, options)
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
	}
	return files, nil
}

func filesAt(path string, options *Options) ([]*file, error) {
	var info fs.FileInfo
	if path != stdinPath {
		var err error
		if info, err = os.Stat(path); err != nil {
			return nil, err
		}
		if info.IsDir() {
			return filesUnder(path, options)
		}
	}
	f, err := newFile(path, options)
	switch {
	case err != nil:
		return nil, err
	case path == stdinPath:
		f.spool = &spool{pipe: options.Stdin}
	case info.Mode().IsRegular():
		f.info, f.size = info, info.Size()
	default:
		pipe, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		f.spool, f.opened = &spool{pipe: pipe}, pipe
	}
	return []*file{f}, nil
}

// filesUnder lists a folder and those in it by name, without the catalog and what is hidden.
// Names that start with "_" are the markers that Spark and Hadoop leave.
func filesUnder(folder string, options *Options) ([]*file, error) {
	catalog, _ := os.Stat(options.CatalogPath)
	var files []*file
	root := folder + string(filepath.Separator) // follows a link to a folder
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if path == root || (err != nil && !errors.Is(err, fs.ErrNotExist)) {
			return err
		}
		if name := filepath.Base(path); name[0] == '.' || name[0] == '_' {
			if entry.IsDir() {
				return filepath.SkipDir
			}
			return nil
		}
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() || (catalog != nil && os.SameFile(info, catalog)) {
			return nil //nolint:nilerr // a dangling link, or a file that has just been rotated away
		}
		f, err := newFile(path, options)
		if err == nil {
			f.listed, f.info, f.size = true, info, info.Size()
			files = append(files, f)
		}
		return err
	})
	return files, err
}

func (f *file) at(line int64) string { return fmt.Sprintf("%s: line %d", f.name, line) }

// quote says where a broken record is, and why.
func (f *file) quote(row *format.Row, cause error) string {
	text := fmt.Sprintf("%s: %v", f.at(row.Line), cause)
	if row.Text != "" {
		text += ": " + format.Quote(strings.TrimRight(row.Text, "\r"))
	}
	return text
}

func (f *file) close() error {
	if f.opened != nil {
		_ = f.opened.Close() // it was only read
	}
	return f.spool.close()
}

// content is one reading of a file.
type content struct {
	ctx      context.Context
	file     *file
	disk     *os.File
	offset   int64
	done     *atomic.Int64
	unpacked *spool
}

func (f *file) open(ctx context.Context, done *atomic.Int64) (*content, error) {
	c := &content{ctx: ctx, file: f, done: done}
	if f.spool != nil {
		return c, nil
	}
	var err error
	if c.disk, err = os.Open(f.path); err != nil {
		return nil, err
	}
	if info, err := c.disk.Stat(); err != nil || !os.SameFile(info, f.info) {
		return nil, errors.Join(fmt.Errorf("%s was replaced while it was being read", f.name), c.disk.Close())
	}
	return c, nil
}

func (c *content) Read(p []byte) (n int, err error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	if s := c.file.spool; s != nil {
		if err := s.reach(c.ctx, c.offset); err != nil {
			return 0, err
		}
		n, err = io.NewSectionReader(s, 0, s.size).ReadAt(p, c.offset)
	} else {
		n, err = io.NewSectionReader(c.disk, 0, c.file.size).ReadAt(p, c.offset)
		if errors.Is(err, io.EOF) && c.offset+int64(n) < c.file.size {
			err = errors.New("the file shrank while it was being read")
		}
		c.done.Add(int64(n))
	}
	c.offset += int64(n)
	if n > 0 {
		err = nil
	}
	return n, err
}

func (c *content) whole(stream *textfile.Stream) (*io.SectionReader, error) {
	switch {
	case len(stream.Layers) > 0:
		c.unpacked = &spool{pipe: stream}
		return c.unpacked.whole(c.ctx)
	case c.file.spool != nil:
		return c.file.spool.whole(c.ctx)
	}
	return io.NewSectionReader(c.disk, 0, c.file.size), nil
}

func (c *content) Close() error {
	if c.disk == nil {
		return c.unpacked.close()
	}
	return errors.Join(c.disk.Close(), c.unpacked.close())
}
