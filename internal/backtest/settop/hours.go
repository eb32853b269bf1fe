package settop

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const hourSeconds = 3600

// Hours is a daily span of local hours. It runs over midnight if To is not after From.
type Hours struct{ From, To int }

// DefaultPeak is the evening peak of Allen, Zhao and Wolski.
const DefaultPeak = "19-23"

// ParseHours reads a span such as "19-23".
func ParseHours(text string) (Hours, error) {
	first, last, _ := strings.Cut(text, "-")
	from, badFrom := strconv.ParseUint(first, 10, 8)
	to, badTo := strconv.ParseUint(last, 10, 8)
	if badFrom != nil || badTo != nil || from > 23 || to > 24 || from == to {
		return Hours{}, fmt.Errorf("%q is not a span of hours such as %s", text, DefaultPeak)
	}
	return Hours{int(from), int(to)}, nil
}

func (h Hours) String() string { return fmt.Sprintf("%02d:00-%02d:00", h.From, h.To) }

func (h Hours) has(hour int) bool {
	if h.From < h.To {
		return hour >= h.From && hour < h.To
	}
	return hour >= h.From || hour < h.To
}

// seconds is how much of a stretch of time lies within the hours.
func (h Hours) seconds(zone *time.Location, from, to int64) (inside int64) {
	for from < to {
		hour, minute, second := time.Unix(from, 0).In(zone).Clock()
		step := min(to-from, int64(hourSeconds-minute*60-second))
		if h.has(hour) {
			inside += step
		}
		from += step
	}
	return inside
}
