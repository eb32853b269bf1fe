package chart

import (
	"fmt"
	"strconv"

	"example.com/foresite/internal/base/units"
)

// Count prints a number that is not negative, with commas, or to three digits if it is small.
func Count(n float64) string {
	if n < 100 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(n, 'g', 3, 64), 64) // reads what was just printed
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return units.Grouped(strconv.FormatFloat(n, 'f', 0, 64))
}

// Percent prints a share to a tenth of a percent.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
