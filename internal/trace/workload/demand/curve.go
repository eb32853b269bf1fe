// Package demand describes how often titles are asked for: the demand curve of Avramova and others,
// and the true request rates of a generated workload.
package demand

import "math"

// Day is the unit of time in curves and rates, in seconds.
const Day = 86400

// Curve is equation 1 of Avramova and others: the views that a title gathers as it ages.
//
//	views(age) = Rho × (1 − (1 + (0.5^(−1/Alpha) − 1) × age / Tau)^(−Alpha))
type Curve struct {
	Rho   float64 `json:"rho"`   // views in its whole life
	Tau   float64 `json:"tau"`   // days until half of them
	Alpha float64 `json:"alpha"` // near 1 a power law, above 10 almost an exponential decay
}

// pace is the factor of age. As printed, the equation loses its digits at the paper's Alpha of a
// million, hence Expm1 and Log1p throughout.
func (c Curve) pace() float64 { return math.Expm1(math.Ln2/c.Alpha) / c.Tau }

// Views is the number of views up to an age in days.
func (c Curve) Views(age float64) float64 {
	if age <= 0 {
		return 0
	}
	return -c.Rho * math.Expm1(-c.Alpha*math.Log1p(c.pace()*age))
}

// Rate is the number of views a day at an age in days.
func (c Curve) Rate(age float64) float64 {
	if age < 0 {
		return 0
	}
	pace := c.pace()
	return c.Rho * c.Alpha * pace * math.Exp(-(c.Alpha+1)*math.Log1p(pace*age))
}

// Age is the inverse of Views. It is infinite from Rho on.
func (c Curve) Age(views float64) float64 {
	if views >= c.Rho {
		return math.Inf(1)
	}
	return math.Expm1(-math.Log1p(-views/c.Rho)/c.Alpha) / c.pace()
}
