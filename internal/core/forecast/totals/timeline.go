package totals

import (
	"time"

	"example.com/foresite/internal/core/forecast/reach"
)

const (
	daySteps  = reach.DaySteps
	weekSteps = 7 * daySteps
	// keptSteps gives each weekday four times over.
	keptSteps = 4 * weekSteps
)

// timeline is the steps that a region's series have in common. They are indexed from First, and the last is still open.
type timeline struct {
	First int64
	// Covered is the share of each step in which the log was being written: less for the first and the open one,
	// and zero in a gap.
	Covered []float32
	Week    week

	zone    *time.Location
	moments []moment // by index, as far as they have been needed
}

// moment is a step on local clocks.
type moment struct {
	day     int32 // since 1970
	ofDay   uint8
	weekday time.Weekday
}

// The kinds of day, each with a profile of its own.
const (
	workingDay = iota
	weekendDay
	dayKinds
)

func (m moment) dayKind() int {
	if m.weekday == time.Saturday || m.weekday == time.Sunday {
		return weekendDay
	}
	return workingDay
}

// open is the index of the step that has not ended.
func (t *timeline) open() int { return len(t.Covered) - 1 }

func (t *timeline) setZone(zone *time.Location) {
	if zone != t.zone {
		t.zone, t.moments = zone, nil
	}
}

// moment also serves the steps to come.
func (t *timeline) moment(index int) moment {
	for index >= len(t.moments) {
		local := time.Unix((t.First+int64(len(t.moments)))*reach.StepMinutes*60, 0).In(t.zone)
		_, offset := local.Zone()
		t.moments = append(t.moments, moment{
			day:     int32((local.Unix() + int64(offset)) / (24 * 3600)),
			ofDay:   uint8((local.Hour()*60 + local.Minute()) / reach.StepMinutes),
			weekday: local.Weekday(),
		})
	}
	return t.moments[index]
}

func (t *timeline) dropOldest(steps int) {
	t.First += int64(steps)
	t.Covered, t.moments = t.Covered[steps:], nil
}
