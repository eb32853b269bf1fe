package units

import (
	"math"
	"strconv"
	"strings"
)

// FormatMoney prints an amount with commas, followed by its currency if it has one. It shows cents below a
// thousand, and three digits of what is less than one.
func FormatMoney(amount float64, currency string) string {
	if amount < 0 {
		return "-" + FormatMoney(-amount, currency)
	}
	const mostDecimals = 15
	decimals := 2
	switch {
	case amount == 0 || amount >= 999.995:
		decimals = 0
	case amount < 0.9995:
		decimals = min(mostDecimals, 2-int(math.Floor(math.Log10(amount))))
	}
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(amount, 'f', decimals, 64), ".")
	text := Grouped(whole)
	if fraction != "" {
		text += "." + fraction[:max(2, len(strings.TrimRight(fraction, "0")))]
	}
	if currency != "" {
		text += " " + currency
	}
	return text
}

// Grouped puts commas between the thousands of a whole number's digits.
func Grouped(digits string) string {
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}
