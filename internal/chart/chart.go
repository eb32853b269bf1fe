// Package chart draws the figures of the report and the live page as inline SVG. It holds the drawing that
// a backtest and the router share, and no page of its own.
package chart

import (
	"bytes"
	_ "embed"
	"fmt"
	"html"
	"html/template"
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Style is the style sheet that the figures, and the pages around them, rely on.
//
//go:embed style.css
var Style string

// Script shows a figure's values at a tap, since a phone cannot point.
//
//go:embed tap.js
var Script string

// Colour is 0xRRGGBB.
type Colour uint32

// RGBA implements color.Color.
func (c Colour) RGBA() (r, g, b, a uint32) {
	return color.RGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: 0xff}.RGBA()
}

// String is the colour as CSS and SVG spell it.
func (c Colour) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

// Neutral colours.
const (
	Ink   Colour = 0x1c2430
	Faint Colour = 0xb9c0ca
	muted Colour = 0x5b6675
	rule  Colour = 0xe6e9ee
)

// Palette holds colours that readers with any common colour blindness can tell apart.
var Palette = [...]Colour{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9}

// frame is a size at which a figure is drawn. Text would shrink with a drawing, so a figure has one for each width
// of the page, and the style sheet shows the widest that has room.
type frame struct {
	class         string
	width, height vg.Length
	// marks is about how many labels its horizontal axis takes.
	marks int
}

var (
	fullFrame = frame{"full", 1000, 280, 12}
	halfFrame = frame{"half", 520, 290, 6}
	// narrowFrame fills a card on a screen of 360 px.
	narrowFrame = frame{"narrow", 310, 220, 4}
)

// labelFont is also the style sheet's, so text can be measured here.
var labelFont = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12}

// fontSlack is how much wider the text may be in a browser that lacks that font.
const fontSlack = 1.15

// figure joins the drawings of one figure, the widest first.
func figure(drawings []string) template.HTML {
	return template.HTML(`<div class="figure">` + strings.Join(drawings, "") + "</div>") //nolint:gosec // every text is escaped where it is drawn
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding = Faint, Faint, 4, 0
		axis.Label.Padding = 6
		axis.Label.TextStyle.Color, axis.Tick.Label.Color = muted, muted
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = labelFont, labelFont
	}
	return p
}

func grid() *plotter.Grid {
	lines := plotter.NewGrid()
	lines.Horizontal.Color, lines.Horizontal.Width, lines.Vertical.Color = rule, 1, nil
	return lines
}

// hint is a part of a figure that shows a text while the pointer is over it.
type hint struct {
	vg.Rectangle
	text string
}

// render draws a plot. hints gets the area that the data fills.
func render(p *plot.Plot, name string, f frame, hints func(draw.Canvas) []hint) (string, error) {
	canvas := vgsvg.New(f.width, f.height)
	area := draw.Crop(draw.New(canvas), 2, -8, 2, -8)
	dropCrowdedMarks(p, p.DataCanvas(area))
	p.Draw(area)
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return "", err
	}
	// The library writes a file of a fixed size. A page wants an element that scales.
	_, body, _ := strings.Cut(file.String(), "<svg")
	_, body, _ = strings.Cut(body, ">")
	body, _, _ = strings.Cut(body, "</svg>")

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg class="plot %s" viewBox="0 0 %.0f %.0f" role="img" aria-label="%s">%s`, f.class, f.width, f.height, html.EscapeString(name), body)
	for _, h := range hints(p.DataCanvas(area)) {
		fmt.Fprintf(&svg, `<rect class="hint" x="%.1f" y="%.1f" width="%.1f" height="%.1f"><title>%s</title></rect>`,
			h.Min.X, f.height-h.Max.Y, h.Size().X, h.Size().Y, html.EscapeString(h.text))
	}
	svg.WriteString("</svg>")
	return svg.String(), nil
}
