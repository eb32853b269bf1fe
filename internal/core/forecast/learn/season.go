package learn

// rhythm is a category's requests in each hour of the day, over the last week or so.
type rhythm [24]float32

// season says how a category's share of all requests stands against its usual share, as logarithms:
// in the hours just past, the next few, and those after.
type season [3]float32

// seasons follows the time of day of each category. Hours are UTC's: any zone's rhythm shows in them.
type seasons struct {
	Hour       int64
	Current    [categories]float32 // requests in this hour
	Rhythms    []rhythm
	ByCategory [categories]season
}

func (s *seasons) request(second int64, category int) {
	if hour := second / 3600; hour != s.Hour {
		s.closeHour()
		s.Hour = hour
		s.refresh()
	}
	for len(s.Rhythms) <= category {
		s.Rhythms = append(s.Rhythms, rhythm{})
	}
	s.Current[category]++
}

func (s *seasons) hourOfDay(offset int) int { return int((s.Hour%24+48)+int64(offset)) % 24 }

func (s *seasons) closeHour() {
	for category := range s.Rhythms {
		cell := &s.Rhythms[category][s.hourOfDay(0)]
		*cell = float32(*cell*0.875) + s.Current[category] + 1e-6
	}
	clear(s.Current[:])
}

func (s *seasons) refresh() {
	var all rhythm
	for _, r := range s.Rhythms {
		for hour, requests := range r {
			all[hour] += requests
		}
	}
	const smoothing = 30
	for category := range s.Rhythms {
		r := &s.Rhythms[category]
		usual := s.sum(r, 0, 24) / (s.sum(&all, 0, 24) + 1)
		for i, span := range [...][2]int{{-4, 0}, {0, 3}, {3, 9}} {
			expected := float32(usual * s.sum(&all, span[0], span[1]))
			s.ByCategory[category][i] = logOf((s.sum(r, span[0], span[1]) + smoothing) / (expected + smoothing))
		}
	}
}

func (s *seasons) sum(r *rhythm, from, to int) (sum float32) {
	for offset := from; offset < to; offset++ {
		sum += r[s.hourOfDay(offset)]
	}
	return sum
}
