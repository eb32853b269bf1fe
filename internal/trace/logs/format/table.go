package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/foresite/internal/base/textfile"
)

// maxQuotedBytes is how far a quoted cell may run past the end of its line.
const maxQuotedBytes = 64 << 10

// maxColumns bounds the work that a header can add to each row.
const maxColumns = 4096

// table decodes rows of cells under a header, which the file has or its format implies.
type table struct {
	*interpreter
	splitter
	names     []string
	positions [fieldCount]int
	// needed is the number of cells that a row must have.
	needed int
	// openEnded lets a row have more cells than there are names.
	openEnded bool
	plain     *plainLayout
}

// setHeader chooses the columns by their names and by the first rows, if there are any.
func (t *table) setHeader(names []string, rows [][]string) error {
	if len(names) > maxColumns {
		return fmt.Errorf("it has more than the limit of %d columns", maxColumns)
	}
	t.names, t.needed = slices.Clone(names), len(names)
	t.positions = t.bind(t.names, rows)
	for t.needed > 1 && names[t.needed-1] == "" {
		t.needed--
	}
	t.verbatim = t.canonical && t.delimiter == ',' && t.columns[fieldItem].name == "item"
	t.plain = t.newPlainLayout()
	return t.complete(t.names, t.options)
}

func (t *table) decode(lines *textfile.Lines, row *Row) error {
	if t.plain != nil && t.decodePlain(row) {
		return nil
	}
	found, err := t.split(strings.TrimRight(row.Text, "\r"))
	if errors.Is(err, errOpenQuote) {
		found, err = t.splitSpanning(lines, row)
	}
	if err != nil {
		return err
	}
	if err = t.decodeCells(found, row); err != nil && t.isFurniture(found) {
		return errNoRecord
	}
	return err
}

func (t *table) decodeCells(found []string, row *Row) error {
	if len(found) < t.needed || (len(found) > len(t.names) && !t.openEnded && !allEmpty(found[len(t.names):])) {
		return fmt.Errorf("it has %d cells where %d are expected", len(found), t.needed)
	}
	var c cells
	for f, at := range t.positions {
		if at >= 0 && at < len(found) {
			c[f] = found[at]
			if !field(f).isText() {
				c[f] = strings.TrimSpace(c[f])
			}
		}
	}
	if strings.EqualFold(c[fieldTime], "total") {
		return Skip("totals row")
	}
	return t.interpret(&c, row)
}

// isFurniture reports whether a row is empty, or is the header again, as in files that were joined.
func (t *table) isFurniture(found []string) bool {
	return allEmpty(found) || slices.EqualFunc(found, t.names, func(a, b string) bool { return fold(a) == fold(b) })
}

func allEmpty(found []string) bool {
	return !slices.ContainsFunc(found, func(text string) bool { return text != "" })
}

// splitSpanning reads a record whose quoted cell holds line ends. The lines that follow are consumed
// only if they complete a sound record, so a stray quote costs one line.
func (t *table) splitSpanning(lines *textfile.Lines, row *Row) ([]string, error) {
	for taken, spanned := 0, 1; taken < maxQuotedBytes && !lines.Unended; spanned++ {
		end, ok := nextLineEnd(lines, taken)
		if !ok && lines.Growing {
			lines.Unread(row.Text)
			return nil, io.EOF
		}
		next := lines.Ahead()[taken:end]
		taken = end + 1
		if strings.Contains(strings.ReplaceAll(next, `""`, ""), `"`) {
			record := row.Text + "\n" + lines.Ahead()[:end]
			if strings.HasSuffix(record, "\r") {
				record = strings.ReplaceAll(record[:len(record)-1], "\r\n", "\n")
			}
			found, err := t.split(record)
			if err == nil && len(found) >= t.needed && len(found) <= len(t.names) {
				for range spanned {
					_, _ = lines.Next() // they are in Ahead
				}
				return found, nil
			}
			ok = ok && errors.Is(err, errOpenQuote) && len(t.cells) < len(t.names)
		}
		if !ok {
			break
		}
	}
	return nil, errOpenQuote
}

// nextLineEnd finds the end of the line that starts at an offset of Ahead. If no line end comes, it
// returns the end of what there is.
func nextLineEnd(lines *textfile.Lines, from int) (end int, ok bool) {
	for {
		if at := strings.IndexByte(lines.Ahead()[from:], '\n'); at >= 0 {
			return from + at, true
		}
		if len(lines.Ahead()) > textfile.MaxLineBytes || !lines.ReadMore() {
			return len(lines.Ahead()), false
		}
	}
}
