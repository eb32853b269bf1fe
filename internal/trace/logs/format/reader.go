// Package format reads one log file, in whichever format it is, as rows.
package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/logs/lineformat"
)

// Options say how to read a file. The zero value detects everything.
type Options struct {
	Format    Name
	Mapping   Mapping
	Encoding  encoding.Encoding
	Zone      *time.Location
	DateOrder cell.DateOrder
	TimeUnit  time.Duration
	Decimal   byte
	// LineFormat, if set, is the only format.
	LineFormat *lineformat.Pattern
	// Key names the items of URLs. KeyAll applies it to those of a canonical trace too, which are otherwise
	// names already. KeepScheme, with a rule that keeps the host, starts an absolute URL's item with its scheme.
	Key                cachekey.Rule
	KeyAll, KeepScheme bool
	// Catalog reads a list of items, which needs no times.
	Catalog bool
}

// File is what a Reader reads.
type File struct {
	io.Reader
	// Whole gives random access to the content that is left in a stream, for the formats that need it.
	Whole func(*textfile.Stream) (*io.SectionReader, error)
	// Live says that a read may wait for the writer, so nothing is read before it is needed.
	Live bool
	// Growing says that there may be more after io.EOF.
	Growing bool
	// Stopped, if set, is asked before each read of what an archive holds. Its error ends the file.
	Stopped func() error
}

// Row is a record of a log. Its Size is zero unless the log states it.
type Row struct {
	trace.Request
	Response
	// Line is the record's number in a binary file, where Text is empty.
	Line int64
	Text string
}

// Response is what a row of an access log shows beyond its request.
type Response struct {
	// Least is set where the row tells of a response. The item is at least this large.
	Least int64
	// WithHeaders says that Least counts the response's headers too.
	WithHeaders bool
	// Unplaced says that the response was a part of the item, and that the log does not say which.
	Unplaced bool
	// Content is the player's id for the title.
	Content string
}

// Skip is the reason why a sound record is not a request.
type Skip string //nolint:errname // like io.EOF, it is no failure

func (s Skip) Error() string { return string(s) }

// BrokenError says that a record cannot be read. Those after it can.
type BrokenError struct{ error }

// UnknownError says that a file is not a log in any known format.
type UnknownError struct{ error }

// errNoRecord marks a line that is a part of the file's layout.
var errNoRecord = errors.New("no record")

// decoder reads the record that starts with the line in row.Text. Few need to look at the lines after it.
type decoder interface {
	decode(lines *textfile.Lines, row *Row) error
}

// Reader reads the records of one file.
type Reader struct {
	*interpreter
	name   Name
	layers []string

	lines    *textfile.Lines
	decoder  decoder
	envelope *envelope // nil unless the lines are wrapped
	// binary is set instead of those for a format that has no lines.
	binary interface{ next(*Row) error }
}

// Open finds out a file's format. It returns io.EOF if the file is empty.
func Open(file File, options *Options) (*Reader, error) {
	const maxArchiveLayers = 4
	r := &Reader{interpreter: newInterpreter(options)}
	stream := textfile.NewStream(file, file.Live)
	stream.Stopped = file.Stopped
	for unpacked := true; unpacked && r.binary == nil && len(stream.Layers) < maxArchiveLayers; {
		var err error
		if unpacked, err = r.unpack(file, stream); err != nil {
			return nil, err
		}
	}
	if r.binary == nil {
		if err := r.openText(file, stream); err != nil {
			return nil, err
		}
	}
	r.layers = stream.Layers
	return r, r.checkOptions()
}

// checkOptions refuses those that would have no effect on a binary file.
func (r *Reader) checkOptions() error {
	flag := ""
	switch o := r.options; {
	case r.binary == nil:
	case o.LineFormat != nil:
		flag = "--line-format"
	case r.name == Oracle && o.Mapping.namesColumns():
		flag = "--map"
	case r.name == Oracle && o.KeepScheme:
		flag = "--keep-host"
	}
	if flag != "" {
		return fmt.Errorf("%s has no effect on the format %s", flag, r.name)
	}
	return nil
}

// unpack takes a layer of compression off the stream, or finds a binary format in it.
func (r *Reader) unpack(file File, stream *textfile.Stream) (bool, error) {
	head, err := stream.Peek()
	if err != nil {
		return false, err
	}
	wanted := r.options.Format
	// A record's time can start like an archive, so the stronger test comes first.
	if !looksLikeOracle(head) {
		if unpacked, err := stream.Decompress(); unpacked || err != nil {
			return unpacked, err
		}
	}
	switch {
	case wanted == Oracle, wanted == "" && looksLikeOracle(head):
		r.name, r.binary = Oracle, &oracle{file: stream}
	case wanted == Parquet, wanted == "" && bytes.HasPrefix(head, []byte(parquetMagic)):
		whole, err := file.Whole(stream)
		if err != nil {
			return false, err
		}
		r.name, r.numbers.Decimal = Parquet, '.'
		r.binary, err = openParquet(whole, r.interpreter)
		return false, err
	}
	return false, nil
}

func (r *Reader) openText(file File, stream *textfile.Stream) error {
	if err := stream.Decode(r.options.Encoding); err != nil {
		return err
	}
	if err := stream.FlattenJSON(); err != nil {
		return err
	}
	r.lines = textfile.NewLines(stream)
	r.lines.Growing = file.Growing
	return r.detect(file.Live)
}

// Next reads a record. It returns nil for a request, a Skip, a BrokenError, io.EOF, or an error that
// ends the file.
func (r *Reader) Next(row *Row) error {
	if r.binary != nil {
		return r.binary.next(row)
	}
	if r.envelope != nil {
		return r.nextWrapped(row)
	}
	for {
		if err := r.nextLine(row); err != nil {
			return err
		}
		line := row.Text
		err := r.decoder.decode(r.lines, row)
		if err == nil {
			return nil
		}
		if !errors.Is(err, errNoRecord) && !isRemark(line) {
			return classify(err)
		}
		r.lines.SkipBlank()
	}
}

func (r *Reader) nextLine(row *Row) (err error) {
	row.Text, err = r.lines.Next()
	row.Line = r.lines.Number
	return err
}

// isRemark reports whether a line that holds no request is blank, a comment or a code fence.
func isRemark(line string) bool {
	line = strings.Trim(line, " \t\r\x00\x1a\u00a0"+textfile.BOM)
	return line == "" || line[0] == '#' || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "```")
}

func classify(err error) error {
	if _, skipped := errors.AsType[Skip](err); skipped || err == nil || errors.Is(err, io.EOF) {
		return err
	}
	if _, ambiguous := errors.AsType[cell.AmbiguousError](err); ambiguous {
		return err
	}
	return BrokenError{err}
}

// Resumable reports whether reading can go on after io.EOF once the file has grown.
func (r *Reader) Resumable() bool { return r.binary == nil && len(r.layers) == 0 }

// Finish says that a growing file has stopped, so that its last line counts even without a line end.
func (r *Reader) Finish() {
	if r.lines != nil {
		r.lines.Growing = false
	}
}

// Unended reports whether the last record had no line end.
func (r *Reader) Unended() bool { return r.lines != nil && r.lines.Unended }

// Describe names the format and the columns chosen.
func (r *Reader) Describe() string {
	text := string(r.name)
	if r.envelope != nil {
		text += fmt.Sprintf(" under the JSON key %q", r.envelope.key)
	}
	if len(r.layers) > 0 {
		text += " (" + strings.Join(r.layers, ", ") + ")"
	}
	if columns := r.String(); columns != "" {
		text += " with the columns " + columns
	}
	return text
}

// Assumptions lists what was taken for granted so far, each with the flag that says otherwise.
func (r *Reader) Assumptions() []string {
	notes := slices.Clone(r.assumed)
	if r.times.Zoneless && r.times.Zone == nil && !r.utcByDefault {
		notes = append(notes, "times without a zone were read as UTC (see --timezone)")
	}
	if r.times.Order != r.options.DateOrder {
		notes = append(notes, fmt.Sprintf("dates were read as %s (see --date-order)", r.times.Order))
	}
	if r.repaired {
		notes = append(notes, "text that is not UTF-8 was read as windows-1252 (see --encoding)")
	}
	for _, vendor := range r.changes.Vendors() {
		notes = append(notes, vendor+"'s token in a path is no part of the item, and was dropped (see --keep-tokens)")
	}
	return notes
}

// Doubts lists the columns that were a close guess.
func (r *Reader) Doubts() []string { return r.doubts }

// Effects says which of the options have changed a row so far.
func (r *Reader) Effects() Effects {
	return Effects{Zone: r.times.Zoneless && r.times.Zone == r.options.Zone, Rewrites: r.changes&cachekey.Rewritten != 0}
}

// Effects has a field for each option that may find nothing to do.
type Effects struct{ Zone, Rewrites bool }
