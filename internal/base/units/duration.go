package units

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// ParseDuration reads what time.ParseDuration does, and also days of 24 hours, such as "7d" or "1.5d".
func ParseDuration(text string) (time.Duration, error) {
	unit, span := int64(1), text
	if days, ok := strings.CutSuffix(text, "d"); ok && strings.Trim(days, "-.0123456789") == "" {
		unit, span = 24, days+"h"
	}
	value, err := time.ParseDuration(span)
	if err != nil || int64(value.Abs()) > math.MaxInt64/unit {
		return 0, fmt.Errorf("%q is not a length of time such as 90s, 5m, 168h or 7d", text)
	}
	return time.Duration(int64(value) * unit), nil
}
