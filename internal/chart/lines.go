package chart

import (
	"html/template"
	"slices"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	maxHints = 120
	// maxDots is the most points of a line that are each drawn.
	maxDots = 32
)

// Series is a line. Its points rise in X.
type Series struct {
	Name   string
	Colour Colour
	Dashed bool
	Points plotter.XYs
}

// Lines is a figure of series on common axes. The first series is drawn on top.
type Lines struct {
	Name   string
	X, Y   Axis
	Series []Series
	// Wide figures take the page's width, and others half of it.
	Wide bool
	// Small figures take a third of it.
	Small bool
	// Steps draws a value as holding from the point before it.
	Steps bool
}

// SVG draws the figure. Pointing at it shows the values there.
func (l Lines) SVG() (template.HTML, error) {
	frames := []frame{halfFrame, narrowFrame}
	switch {
	case l.Wide:
		frames = []frame{fullFrame, halfFrame, narrowFrame}
	case l.Small:
		frames = []frame{narrowFrame}
	}
	var drawings []string
	for _, f := range frames {
		drawing, err := l.draw(f)
		if err != nil {
			return "", err
		}
		drawings = append(drawings, drawing)
	}
	return figure(drawings), nil
}

func (l Lines) draw(f frame) (string, error) {
	p := newPlot(l.X.Label, l.Y.Label)
	p.Add(grid())
	for _, series := range slices.Backward(l.Series) {
		if err := l.add(p, series); err != nil {
			return "", err
		}
	}
	l.X.fit(&p.X, f.marks)
	l.Y.fit(&p.Y, 6)
	return render(p, l.Name, f, func(area draw.Canvas) []hint { return l.hints(p, area) })
}

func (l Lines) add(p *plot.Plot, series Series) error {
	if len(series.Points) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(series.Points)
	if err != nil {
		return err
	}
	line.Color, line.Width = series.Colour, 2
	if series.Colour == Faint || len(series.Points) > 200 {
		line.Width = 1.2
	}
	if series.Dashed {
		line.Dashes = []vg.Length{6, 4}
	}
	if l.Steps {
		line.StepStyle = plotter.PreStep
	}
	p.Add(line)
	if len(series.Points) == 1 || (len(series.Points) <= maxDots && !l.Steps) {
		dots.Color, dots.Shape, dots.Radius = series.Colour, draw.CircleGlyph{}, line.Width*1.5
		p.Add(dots)
	}
	return nil
}

// hints divides the area into columns, each around an X that has a value.
func (l Lines) hints(p *plot.Plot, area draw.Canvas) []hint {
	var all []float64
	for _, series := range l.Series {
		for _, point := range series.Points {
			all = append(all, point.X)
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	across, _ := p.Transforms(&area)
	var hints []hint
	var before vg.Length
	for run := range slices.Chunk(all, len(all)/maxHints+1) {
		column, at := hint{Rectangle: area.Rectangle, text: l.describe(run[0])}, across(run[0])
		if len(hints) > 0 {
			column.Min.X = (before + at) / 2
			hints[len(hints)-1].Max.X = column.Min.X
		}
		hints, before = append(hints, column), at
	}
	return hints
}

func (l Lines) describe(x float64) string {
	text := l.X.Format(x)
	for _, series := range l.Series {
		at := sort.Search(len(series.Points), func(i int) bool { return series.Points[i].X >= x })
		if at < len(series.Points) && (l.Steps || series.Points[at].X == x) {
			text += "\n" + series.Name + ": " + l.Y.Format(series.Points[at].Y)
		}
	}
	return text
}

// Legend lists the series that stand out. Those drawn faintly share one entry.
func (l Lines) Legend() []Series {
	legend := slices.DeleteFunc(slices.Clone(l.Series), func(s Series) bool { return s.Colour == Faint })
	if len(legend) < len(l.Series) {
		legend = append(legend, Series{Name: "other policies", Colour: Faint})
	}
	return legend
}
