package demand

import "slices"

// The thresholds by which Avramova and others cluster titles. Their third, on Rho, depends on the
// size of the audience: see popularShare.
const (
	lastingTau       = 14
	exponentialAlpha = 10
)

// Shape sums up the fitted titles on one side of each threshold.
type Shape struct {
	Name     string `json:"name"`
	Titles   int    `json:"titles"`
	Requests int64  `json:"requests"`
	// Median has the median of each figure on its own.
	Median Fit `json:"median"`
}

// Shape names the curve's side of each threshold.
func (c Curve) Shape() string {
	if c.Tau >= lastingTau {
		return "lasting-" + c.tail()
	}
	return "brief-" + c.tail()
}

func (c Curve) tail() string {
	if c.Alpha >= exponentialAlpha {
		return "exponential"
	}
	return "power"
}

// shapesOf leaves out the shapes that no title has.
func shapesOf(fits []TitleFit) []Shape {
	shapes := []Shape{}
	for _, name := range []string{"brief-power", "lasting-power", "brief-exponential", "lasting-exponential"} {
		shape := Shape{Name: name}
		var rho, tau, alpha, gap []float64
		for _, f := range fits {
			if f.Shape() == name {
				shape.Titles++
				shape.Requests += f.Requests
				rho, tau, alpha, gap = append(rho, f.Rho), append(tau, f.Tau), append(alpha, f.Alpha), append(gap, f.Gap)
			}
		}
		if shape.Titles > 0 {
			shape.Median = Fit{Curve{median(rho), median(tau), median(alpha)}, median(gap)}
			shapes = append(shapes, shape)
		}
	}
	return shapes
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
