package main

import (
	"fmt"
	"strings"

	"example.com/foresite/schemas"
)

// describe gives a line for each horizon of a snapshot.
func describe(region string, rows []schemas.Demand) string {
	var text strings.Builder
	for _, whole := range rows {
		if whole.Level != schemas.DemandRegion {
			continue
		}
		fmt.Fprintf(&text, "%q from %d for %d s: %.1f sessions (%.1f to %.1f), %.2f GB",
			region, whole.Time, whole.Horizon, whole.Requests, whole.Low, whole.High, float64(whole.Bytes)/1e9)
		title, link := highest(rows, whole.Horizon)
		if title.Requests > 0 {
			fmt.Fprintf(&text, "; most for %q at %q", title.Title, title.Site)
		}
		if link.Bytes > 0 {
			fmt.Fprintf(&text, "; busiest link %q", link.Link)
		}
		text.WriteString("\n")
	}
	return text.String()
}

// highest finds the title with the most sessions and the link with the most bytes. Either is zero if there is none.
func highest(rows []schemas.Demand, horizon int64) (title, link schemas.Demand) {
	for _, row := range rows {
		switch {
		case row.Horizon != horizon:
		case row.Level == schemas.DemandTitle && row.Requests > title.Requests:
			title = row
		case row.Level == schemas.DemandLink && row.Bytes > link.Bytes:
			link = row
		}
	}
	return title, link
}
