package policy

import (
	"strings"
	"time"

	"example.com/foresite/internal/core/forecast"
)

// fillWindow is the local minutes of the day in which auto may prefetch. It may span midnight.
type fillWindow struct{ from, length int64 }

func parseFillWindow(text string) (fillWindow, bool) {
	if text == "none" {
		return fillWindow{}, true
	}
	first, second, _ := strings.Cut(text, "-")
	from, goodFrom := minuteOfDay(first)
	to, goodTo := minuteOfDay(second)
	length := to - from
	if length < 0 {
		length += forecast.Day
	}
	return fillWindow{from, length}, goodFrom && goodTo && length > 0
}

func (w fillWindow) given() bool { return w.length > 0 }

// left is the minutes until the window closes, or zero outside it.
func (w fillWindow) left(second int64, zone *time.Location) int64 {
	hour, minute, _ := time.Unix(second, 0).In(zone).Clock()
	return max(0, w.length-(int64(hour*60+minute)-w.from+forecast.Day)%forecast.Day)
}
