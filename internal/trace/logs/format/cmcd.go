package format

import (
	"cmp"
	"strings"

	"example.com/foresite/internal/base/cmcd"
)

// readPlayerReport finds CMCD's ids: in columns of their own, in the logged header, or in the URL. A player may send
// anything, so an id that cannot be used is left out, and does not break the row.
func (in *interpreter) readPlayerReport(c *cells, row *Row) {
	var ids cmcd.IDs
	if c[fieldReport] != "" {
		ids = cmcd.Parse(c[fieldReport])
	}
	if ids == (cmcd.IDs{}) && !in.verbatim {
		_, query, _ := strings.Cut(c[fieldItem], "?")
		ids = cmcd.FromQuery(cmp.Or(query, c[fieldQuery]))
	}
	row.Viewer = cmp.Or(cmcd.ID(c[fieldViewer]), ids.Session)
	row.Content = cmp.Or(cmcd.ID(c[fieldContent]), ids.Content)
}
