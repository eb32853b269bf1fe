package totals

import "slices"

// profile is the relative demand in each step of a local day. Its mean is one.
type profile [daySteps]float64

// leastProfile keeps an hour that has never had a session from making its first one an infinite surprise.
const leastProfile = 1e-3

func flatProfiles() (all [dayKinds]profile) {
	for kind := range all {
		for step := range all[kind] {
			all[kind][step] = 1
		}
	}
	return all
}

// dayRecord is a local day of a series: what came in each step, and what its profile so far would have expected.
type dayRecord struct {
	kind           int
	seen, expected [daySteps]float64
}

// fitProfiles corrects the profiles that it is given, as far as the days agree: all days first, then each kind.
// A lone day has nothing to agree with, and is believed only if there is nothing else to go by.
func (s *series) fitProfiles(t *timeline, given [dayKinds]profile, believeOne bool) {
	s.Profiles = given
	if t.open()-s.Start < daySteps {
		return
	}
	days := s.days(t)
	common := fitCorrection(days, believeOne && t.open()-s.Start < 2*daySteps)
	for kind := range s.Profiles {
		ofKind := slices.DeleteFunc(slices.Clone(days), func(d dayRecord) bool { return d.kind != kind })
		own, p := fitCorrection(ofKind, false), &s.Profiles[kind]
		mean := 0.0
		for step := range p {
			p[step] = max(leastProfile, p[step]*common[step]*own[step])
			mean += p[step] / daySteps
		}
		for step := range p {
			p[step] /= mean
		}
	}
}

// days sets each step against the level of the 24 hours around it, so that a trend is not taken for a rhythm.
func (s *series) days(t *timeline) (days []dayRecord) {
	sums := s.cumulate(t)
	for i := s.Start; i < t.open(); i++ {
		at := t.moment(i)
		if i == s.Start || at.day != t.moment(i-1).day {
			days = append(days, dayRecord{kind: at.dayKind()})
		}
		from := min(max(s.Start, i-daySteps/2), t.open()-daySteps)
		day := &days[len(days)-1]
		day.seen[at.ofDay] += float64(s.Values[i])
		day.expected[at.ofDay] += sums.between(from, from+daySteps).rate(0) * sums.between(i, i+1).Exposure
	}
	return days
}

// fitCorrection works from broad features to narrow ones, and applies each to the days' expectations.
func fitCorrection(days []dayRecord, believeAll bool) (correction profile) {
	correction = flatProfiles()[0]
	for _, radius := range []int{24, 12, 12, 6, 6, 3, 3, 1, 0} {
		smoothed := make([]dayRecord, len(days))
		var all dayRecord
		for d := range days {
			smoothed[d] = dayRecord{seen: smooth(&days[d].seen, radius), expected: smooth(&days[d].expected, radius)}
			for step := range daySteps {
				all.seen[step] += smoothed[d].seen[step]
				all.expected[step] += smoothed[d].expected[step]
			}
		}
		trust := agreement(days, smoothed, &all)
		if believeAll && radius > 1 {
			trust = 1
		}
		for step := range daySteps {
			factor := 1 + trust*excess(all.seen[step], all.expected[step])
			correction[step] *= factor
			for d := range days {
				days[d].expected[step] *= factor
			}
		}
	}
	return correction
}

// agreement is the share, from 0 to 1, of the other days' excess that each day turns out to have too.
func agreement(days, smoothed []dayRecord, all *dayRecord) float64 {
	var product, square float64
	for d := range days {
		for step := range daySteps {
			others := all.expected[step] - smoothed[d].expected[step]
			if others < all.expected[step]/4 { // too little is left to judge by
				continue
			}
			predicted := excess(all.seen[step]-smoothed[d].seen[step], others)
			product += predicted * (days[d].seen[step] - days[d].expected[step])
			square += predicted * predicted * days[d].expected[step]
		}
	}
	if square <= 0 {
		return 0
	}
	return min(1, max(0, product/square))
}

func excess(seen, expected float64) float64 {
	if expected <= 0 {
		return 0
	}
	return max(0, seen)/expected - 1
}

// smooth is a triangular mean round the clock, but for a constant factor. That is two running sums, one each way.
func smooth(values *[daySteps]float64, radius int) [daySteps]float64 {
	behind := runningSums(values, -radius, 0)
	return runningSums(&behind, 0, radius)
}

// runningSums adds up, for each step, the values from one distance to another, both included.
func runningSums(values *[daySteps]float64, from, to int) (sums [daySteps]float64) {
	var before [3*daySteps + 1]float64 // of three days in a row
	for i := range 3 * daySteps {
		before[i+1] = before[i] + values[i%daySteps]
	}
	for step := range sums {
		sums[step] = before[daySteps+step+to+1] - before[daySteps+step+from]
	}
	return sums
}
