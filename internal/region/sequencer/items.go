package sequencer

import (
	"fmt"

	"example.com/foresite/internal/core/model"
)

// trackedDays outlasts the forecaster's window.
const trackedDays = 8

// items counts the names in recent use. The catalog cannot: its size depends on when it was swept.
type items struct {
	// LastDay is by item: one more than Today was when it was last named, or zero.
	LastDay []int32
	Count   int
	// Today counts the days that the clock has moved since it started.
	Today   int32
	NextDay int64
}

func (t *items) expire(now int64) {
	if now < t.NextDay {
		return
	}
	if t.NextDay != 0 {
		t.Today += int32((now-t.NextDay)/day) + 1
	}
	t.NextDay = (now/day + 1) * day
	for item, last := range t.LastDay {
		if last != 0 && last+trackedDays <= t.Today {
			t.LastDay[item] = 0
			t.Count--
		}
	}
}

// checkRoom refuses an event that names a new item when the region is at its limit.
func (s *Sequencer) checkRoom(names ...string) error {
	if s.items.Count < s.options.MaxItems || s.options.Verbatim {
		return nil
	}
	for _, name := range names {
		if name != "" && *model.At(&s.items.LastDay, s.catalog.Find(name)) == 0 {
			s.counts.OverLimit++
			return fmt.Errorf("item %.80q is new, and the region tracks its limit of %d items (--max-items)", name, s.options.MaxItems)
		}
	}
	return nil
}

func (s *Sequencer) track(name string) model.ItemID {
	item := s.catalog.Intern(name)
	last := model.At(&s.items.LastDay, item)
	if *last == 0 {
		s.items.Count++
	}
	*last = s.items.Today + 1
	return item
}
