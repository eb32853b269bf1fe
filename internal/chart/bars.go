package chart

import (
	"html/template"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bar is a named value.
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

// SVG draws the figure.
func (b Bars) SVG() (template.HTML, error) {
	const row = 26
	p := newPlot(b.X.Label, "")
	p.Add(grid(false))
	names := make([]string, len(b.Bars))
	var ends plotter.XYLabels
	for i, bar := range b.Bars {
		drawn, err := plotter.NewBarChart(plotter.Values{bar.Value}, row-9)
		if err != nil {
			return "", err
		}
		place := len(b.Bars) - 1 - i
		drawn.Horizontal, drawn.XMin, drawn.Color, drawn.LineStyle.Width = true, float64(place), bar.Colour, 0
		p.Add(drawn)
		names[place] = Shorten(bar.Name, 44) + "  "
		ends.XYs = append(ends.XYs, plotter.XY{X: bar.Value, Y: float64(place)})
		ends.Labels = append(ends.Labels, b.X.Format(bar.Value))
	}
	values, err := plotter.NewLabels(ends)
	if err != nil {
		return "", err
	}
	values.Offset.X = 6
	for i := range values.TextStyle {
		values.TextStyle[i] = p.Y.Tick.Label
		values.TextStyle[i].XAlign = draw.XLeft
	}
	p.Add(values)
	p.NominalY(names...)
	p.Y.Min, p.Y.Max, p.Y.Padding, p.X.Padding = -0.3, float64(len(b.Bars))-0.7, 4, 4
	for _, name := range names { // a browser without our font has a wider one
		p.Y.Padding = max(p.Y.Padding, p.Y.Tick.Label.Width(name)/6)
	}
	p.X.Max *= 1.04
	b.X.fit(&p.X, 10)
	return render(p, b.Name, fullWidth, vg.Length(60+row*len(b.Bars)), func(draw.Canvas) []hint { return nil })
}
