package main

import "example.com/foresite/internal/base/csvcell"

// spreadsheetFlag is for the commands that write users' text as CSV.
type spreadsheetFlag struct {
	Spreadsheet bool `help:"Make the CSV safe to open in a spreadsheet: a name that would run as a formula gets an apostrophe before it."`
}

// cells returns the CSV's writer of text, and the function that warns of the formulas that it has written.
func (f spreadsheetFlag) cells(con *console) (*csvcell.Writer, func()) {
	cells := &csvcell.Writer{Spreadsheet: f.Spreadsheet}
	return cells, func() {
		if warning := cells.Warning(); warning != "" {
			con.log.Warn().Msg(warning)
		}
	}
}
