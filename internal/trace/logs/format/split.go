package format

import (
	"errors"
	"strings"
)

var (
	errOpenQuote  = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote")
)

// splitter cuts records into cells. A delimiter of ' ' stands for any run of blanks.
type splitter struct {
	delimiter byte
	// unquoted says that quotes are ordinary characters.
	unquoted bool
	// exact keeps a blank at one end of a cell as a part of it. Blanks at both ends are padding.
	exact bool
	cells []string
}

// split returns the cells of a record, which are valid until the next call.
func (s *splitter) split(record string) ([]string, error) {
	s.cells = s.cells[:0]
	if s.delimiter == ' ' {
		record = strings.TrimSpace(record)
	}
	for more := true; more; {
		var text string
		if quoted := strings.TrimLeft(record, " "); s.unquoted || !strings.HasPrefix(quoted, `"`) {
			text, record, more = s.cut(record)
			text = s.trim(text)
		} else {
			var closed bool
			if text, record, closed = cutQuoted(quoted[1:]); !closed {
				return nil, errOpenQuote
			}
			var after string
			after, record, more = s.cut(record)
			if strings.TrimSpace(after) != "" {
				return nil, errAfterQuote
			}
		}
		s.cells = append(s.cells, text)
	}
	return s.cells, nil
}

func (s *splitter) cut(record string) (text, rest string, more bool) {
	at := strings.IndexByte(record, s.delimiter)
	if s.delimiter == ' ' {
		at = strings.IndexAny(record, " \t")
	}
	if at < 0 {
		return record, "", false
	}
	rest = record[at+1:]
	if s.delimiter == ' ' {
		rest = strings.TrimLeft(rest, " \t")
	}
	return record[:at], rest, true
}

func (s *splitter) trim(text string) string {
	trimmed := strings.TrimSpace(text)
	if s.exact && len(trimmed) != len(text) && trimmed != "" && (strings.HasPrefix(text, trimmed) || strings.HasSuffix(text, trimmed)) {
		return text
	}
	return trimmed
}

// cutQuoted reads a cell from after its opening quote.
func cutQuoted(record string) (text, rest string, closed bool) {
	for from := 0; ; {
		at := strings.IndexByte(record[from:], '"')
		if at < 0 {
			return "", "", false
		}
		from += at + 1
		if !strings.HasPrefix(record[from:], `"`) {
			return strings.ReplaceAll(record[:from-1], `""`, `"`), record[from:], true
		}
		from++
	}
}
