package auto

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/topology"
)

const (
	slotMinutes = 15
	daySlots    = forecast.Day / slotMinutes
	// smoothingSlots on each side keep a few viewers more or less from passing for a rhythm.
	smoothingSlots = 2
)

// dayLoad is a link's forecast bytes a minute, in each slot of the day ahead.
type dayLoad [daySlots]float64

// forecastLoad is zero until every hour has been seen, or the first evening would pass for a quiet one.
func forecastLoad(history *forecast.History, link topology.LinkID, from int64) (smoothed dayLoad) {
	if !history.HasDayOfLoads() {
		return smoothed
	}
	for slot := range smoothed {
		start := from + int64(slot)*slotMinutes
		load := history.UsualLoad(link, forecast.Span{From: start, To: start + slotMinutes}).Bytes / slotMinutes
		for step := -smoothingSlots; step <= smoothingSlots; step++ {
			smoothed[(slot+step+daySlots)%daySlots] += load / (2*smoothingSlots + 1)
		}
	}
	return smoothed
}

// billed is the load that a peak price would be paid for.
func (d *dayLoad) billed() float64 {
	sorted := *d
	slices.Sort(sorted[:])
	return sorted[int(math.Floor(daySlots*topology.PeakShare))]
}

func (d *dayLoad) mean() (mean float64) {
	for _, load := range d {
		mean += load / daySlots
	}
	return mean
}
