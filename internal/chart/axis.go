package chart

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Axis says how to mark one dimension of a figure.
type Axis struct {
	Label  string
	Format func(float64) string
	// Log spaces values by their ratio. They must be above zero.
	Log bool
	// Whole keeps the marks to whole numbers.
	Whole bool
	// Marks, if given, are the values to label.
	Marks []float64
	// Zone, if given, makes the values Unix seconds, marked at round local times.
	Zone *time.Location
}

// fit sets the range and the marks of an axis that has been given its data.
func (a Axis) fit(axis *plot.Axis, marks int) {
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 1, 1
	}
	values, format := a.Marks, a.Format
	switch {
	case a.Zone != nil:
		if axis.Min == axis.Max {
			axis.Min, axis.Max = axis.Min-60, axis.Max+60
		}
		values, format = a.moments(axis.Min, axis.Max, marks)
	case a.Log && values != nil:
		axis.Min, axis.Max = axis.Min/1.08, axis.Max*1.08
	case a.Log:
		low, high := math.Floor(math.Log10(axis.Min)), math.Ceil(math.Log10(axis.Max))
		for power := min(low, high-1); power <= high; power++ {
			values = append(values, math.Pow(10, power))
		}
		axis.Min, axis.Max = values[0], values[len(values)-1]
	default:
		values = a.round(axis.Max, marks)
		axis.Min, axis.Max = 0, values[len(values)-1]
	}
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
	if a.Log && a.Marks == nil {
		slices.Reverse(values) // so that thinning them out keeps the top one
	}
	var ticks plot.ConstantTicks
	for run := range slices.Chunk(values, max(1, (len(values)+marks)/(marks+1))) {
		ticks = append(ticks, plot.Tick{Value: run[0], Label: format(run[0]) + " "})
	}
	axis.Tick.Marker = ticks
}

// dropCrowdedMarks leaves out each label of the horizontal axis that would touch the one before it.
func dropCrowdedMarks(p *plot.Plot, area draw.Canvas) {
	across, _ := p.Transforms(&area)
	var kept plot.ConstantTicks
	free := vg.Length(math.Inf(-1))
	for _, tick := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		middle, half := across(tick.Value), fontSlack*p.X.Tick.Label.Width(tick.Label)/2
		if middle-half >= free {
			kept, free = append(kept, tick), middle+half
		}
	}
	p.X.Tick.Marker = kept
}

// round lists round values from zero up to the first that covers top.
func (a Axis) round(top float64, marks int) []float64 {
	if top <= 0 {
		top = 1
	}
	power := math.Pow(10, math.Floor(math.Log10(top/float64(marks))))
	step := 10 * power
	for _, factor := range []float64{5, 2, 1} {
		if factor*power*float64(marks) >= top {
			step = factor * power
		}
	}
	if a.Whole {
		step = max(step, 1)
	}
	values := []float64{0}
	for values[len(values)-1] < top {
		values = append(values, float64(len(values))*step)
	}
	return values
}

func (a Axis) moments(from, to float64, marks int) ([]float64, func(float64) string) {
	least := time.Duration(min((to-from)/float64(marks), 1e9)) * time.Second
	year, month, date := time.Unix(int64(from), 0).In(a.Zone).Date()
	minutes, layout := 24*60*int(math.Ceil((to-from)/float64(marks)/86400)), "Jan 2"
	for _, step := range []int{720, 360, 180, 60, 30, 10, 5, 1} {
		if time.Duration(step)*time.Minute >= least && !a.Whole {
			minutes = step
		}
	}
	if to-from > 365*86400 {
		layout = "Jan 2006"
	}
	var values []float64
	for step := 0; ; step++ {
		at := float64(time.Date(year, month, date, 0, step*minutes, 0, 0, a.Zone).Unix())
		if at > to {
			break
		}
		if at >= from {
			values = append(values, at)
		}
	}
	return values, func(at float64) string {
		moment := time.Unix(int64(at), 0).In(a.Zone)
		if minutes < 24*60 && moment.Hour()+moment.Minute() > 0 {
			return moment.Format("15:04")
		}
		return moment.Format(layout)
	}
}
