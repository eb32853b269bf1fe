// Package csvcell writes users' text as the cells of a CSV file.
package csvcell

import (
	"fmt"
	"strconv"
	"strings"
)

// Writer quotes cells, and deals with those that a spreadsheet would run as a formula.
type Writer struct {
	// Spreadsheet puts an apostrophe before such a cell. Otherwise it is written as it is, and counted.
	Spreadsheet bool

	formulas int64
	first    string
}

// Append adds a comma and a cell to a row.
func (w *Writer) Append(row []byte, text string) []byte {
	row = append(row, ',')
	if w.Spreadsheet {
		text = defuse(text)
	} else if isFormula(text) {
		w.count(text)
	}
	if !needsQuotes(text) {
		return append(row, text...)
	}
	row = append(row, '"')
	row = append(row, strings.ReplaceAll(text, `"`, `""`)...)
	return append(row, '"')
}

func (w *Writer) count(formula string) {
	if w.formulas == 0 {
		w.first = strings.Clone(formula)
	}
	w.formulas++
}

// Reset forgets the cells written so far.
func (w *Writer) Reset() { w.formulas = 0 }

// Warning speaks of the formulas that were written as they are. It is empty if there was none.
func (w *Writer) Warning() string {
	if w.formulas == 0 {
		return ""
	}
	return fmt.Sprintf("a spreadsheet would run cells such as %.80q as formulas (%d in all): add --spreadsheet for a file that is safe to open", w.first, w.formulas)
}

// defuse also marks what follows a semicolon, since that is the delimiter in much of the world.
func defuse(text string) string {
	if !strings.Contains(text, ";") && !isFormula(text) {
		return text
	}
	parts := strings.Split(text, ";")
	for i, part := range parts {
		if isFormula(part) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

func isFormula(text string) bool {
	if text == "" || text[0] > '@' || text[0] == '/' {
		return false
	}
	text = strings.TrimLeft(text, " \t\r\n")
	if len(text) < 2 || strings.IndexByte("=+-@", text[0]) < 0 {
		return false
	}
	_, err := strconv.ParseInt(text, 10, 64)
	return err != nil
}

func needsQuotes(text string) bool {
	for i := range len(text) {
		if c := text[i]; c == ',' || c == '"' || c < ' ' {
			return true
		}
	}
	return len(strings.TrimSpace(text)) != len(text)
}
