package dashboard

import (
	"html/template"
	"time"

	"gonum.org/v1/plot/plotter"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/lastday"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region/status"
)

// leastSeconds is how long a span must have run for its rates to be more than noise.
const leastSeconds = 300

// figure is a chart with its heading.
type figure struct {
	Name string
	SVG  template.HTML
}

// measure is one chart of the last day. Its value is not defined for every span.
type measure struct {
	name     string
	format   func(float64) string
	value    func(u *traffic.Usage, seconds float64) (_ float64, defined bool)
	compared bool
}

var measures = []measure{
	{"Requests a minute", chart.Count, func(u *traffic.Usage, seconds float64) (float64, bool) {
		return float64(u.Requests) * 60 / seconds, true
	}, false},
	{"Hit ratio", chart.Percent, func(u *traffic.Usage, _ float64) (float64, bool) {
		return min(1, traffic.Ratio(u.Hits, u.Requests)), u.Requests > 0
	}, true},
	{"Traffic to the sites", units.FormatRate, func(u *traffic.Usage, seconds float64) (float64, bool) {
		return float64(u.MissBytes) * 8 / seconds, true
	}, true},
}

// dayLegend has the policy's series and LRU's, without points.
func dayLegend(state *status.State) []chart.Series {
	return []chart.Series{{Name: state.Policy, Colour: chart.Palette[0]}, {Name: "LRU, estimated", Colour: chart.Palette[1], Dashed: true}}
}

// dayFigures is empty until a span has run for long enough.
func dayFigures(state *status.State) ([]figure, error) {
	var spans []lastday.Span
	for _, span := range state.LastDay.Spans {
		if span.Seconds >= leastSeconds {
			spans = append(spans, span)
		}
	}
	if len(spans) == 0 {
		return nil, nil
	}
	zone := state.Time(0).Location()
	clock := chart.Axis{Zone: zone, Format: func(at float64) string { return time.Unix(int64(at), 0).In(zone).Format("2 Jan 15:04") }}
	var figures []figure
	for _, m := range measures {
		series := dayLegend(state)
		for i := range spans {
			m.addPoint(&series[0], &spans[i], &spans[i].Usage)
			if m.compared && spans[i].LRU != nil {
				m.addPoint(&series[1], &spans[i], spans[i].LRU)
			}
		}
		svg, err := chart.Lines{Name: m.name, X: clock, Y: chart.Axis{Format: m.format}, Series: series, Small: true}.SVG()
		if err != nil {
			return nil, err
		}
		figures = append(figures, figure{m.name, svg})
	}
	return figures, nil
}

func (m *measure) addPoint(series *chart.Series, span *lastday.Span, usage *traffic.Usage) {
	if value, defined := m.value(usage, float64(span.Seconds)); defined {
		series.Points = append(series.Points, plotter.XY{X: float64(span.From), Y: value})
	}
}
