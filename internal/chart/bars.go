package chart

import (
	"fmt"
	"html"
	"html/template"
	"strings"
)

// Bar is a named value that is not negative.
type Bar struct {
	Name   string
	Colour Colour
	Value  float64
}

// Bars is a figure of the page's width, with one or more bars from the top down.
type Bars struct {
	Name string
	X    Axis
	Bars []Bar
}

// HTML draws the figure as a list, in which a long name wraps at any width.
func (b Bars) HTML() template.HTML {
	var longest float64
	for _, bar := range b.Bars {
		longest = max(longest, bar.Value)
	}
	var text strings.Builder
	fmt.Fprintf(&text, `<h3>%s</h3><dl class="bars" aria-label="%s">`, html.EscapeString(b.X.Label), html.EscapeString(b.Name))
	for _, bar := range b.Bars {
		var share float64
		if longest > 0 {
			share = bar.Value / longest
		}
		fmt.Fprintf(&text, `<dt>%s</dt><dd><span style="--share: %.4f; background: %s"></span>%s</dd>`,
			html.EscapeString(bar.Name), share, bar.Colour, html.EscapeString(b.X.Format(bar.Value)))
	}
	text.WriteString("</dl>")
	return template.HTML(text.String()) //nolint:gosec // every text is escaped above
}
