package auto

import (
	"time"

	"example.com/foresite/internal/core/forecast"
)

// FillWindow is the local minutes of the day in which auto may prefetch. It may span midnight.
type FillWindow struct{ From, Length int64 }

func (w FillWindow) given() bool { return w.Length > 0 }

// left is the minutes until the window closes, or zero outside it.
func (w FillWindow) left(second int64, zone *time.Location) int64 {
	hour, minute, _ := time.Unix(second, 0).In(zone).Clock()
	return max(0, w.Length-(int64(hour*60+minute)-w.From+forecast.Day)%forecast.Day)
}

// allows is true at all times without a window.
func (w FillWindow) allows(second int64, zone *time.Location) bool {
	return !w.given() || w.left(second, zone) > 0
}
