package chart

import (
	"fmt"
	"strconv"
)

// Count prints a number that is not negative, with commas, or to three digits if it is small.
func Count(n float64) string {
	if n < 100 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(n, 'g', 3, 64), 64) // reads what was just printed
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	digits := strconv.FormatFloat(n, 'f', 0, 64)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Percent prints a share to a tenth of a percent.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
