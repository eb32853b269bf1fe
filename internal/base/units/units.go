// Package units reads and prints byte sizes and bit rates.
package units

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

var quantity = regexp.MustCompile(`^([0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]{1,2})?|\.[0-9]+)[\s\p{Zs}]*([^0-9]*)$`)

var sizeUnits = map[string]int64{
	"": 1, "b": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "pb": 1e15,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40, "pib": 1 << 50,
}

var rateUnits = map[string]int64{
	"": 1, "bps": 1, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9, "tbps": 1e12,
	"bit/s": 1, "kbit/s": 1e3, "mbit/s": 1e6, "gbit/s": 1e9, "tbit/s": 1e12,
	"b/s": 1, "kb/s": 1e3, "mb/s": 1e6, "gb/s": 1e9, "tb/s": 1e12,
}

// ParseSize reads a number of bytes such as "500", "1.5TB" (10^12) or "2 TiB" (2^40).
func ParseSize(text string) (int64, error) {
	return parse(text, sizeUnits, "B, KB, MB, GB, TB, PB or KiB to PiB")
}

// ParseRate reads bits a second, such as "10Gbps".
func ParseRate(text string) (int64, error) {
	if strings.Contains(text, "Bps") || strings.Contains(text, "B/s") {
		return 0, fmt.Errorf("%q has a bad unit: a capital B could mean bytes, so write bits a second as bps", text)
	}
	return parse(text, rateUnits, "bps, Kbps, Mbps, Gbps or Tbps")
}

func parse(text string, known map[string]int64, hint string) (int64, error) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a number with a unit (%s)", text, hint)
	}
	scale, ok := known[strings.ToLower(parts[2])]
	if !ok {
		return 0, fmt.Errorf("%q has the unknown unit %q: use %s", text, parts[2], hint)
	}
	// Exact arithmetic: as floats, 4.35 × 10^12 falls a byte short.
	number, ok := new(big.Rat).SetString(parts[1])
	if !ok {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	number.Mul(number, new(big.Rat).SetInt64(scale))
	if scale == 1 && !number.IsInt() {
		return 0, fmt.Errorf("%q is not a whole number, so it needs a unit: %s", text, hint)
	}
	whole := new(big.Int).Quo(number.Num(), number.Denom())
	if !whole.IsInt64() {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return whole.Int64(), nil
}

// FormatSize prints bytes in decimal units, to about three digits.
func FormatSize(bytes float64) string {
	return format(bytes, []string{"B", "KB", "MB", "GB", "TB", "PB", "EB"})
}

// FormatRate prints bits a second, to about three digits.
func FormatRate(bits float64) string {
	return format(bits, []string{"bps", "Kbps", "Mbps", "Gbps", "Tbps"})
}

func format(n float64, names []string) string {
	if n < 0 {
		return "-" + format(-n, names)
	}
	step := 0
	for ; n >= 999.5 && step < len(names)-1; step++ {
		n /= 1000
	}
	decimals := 2
	switch {
	case n >= 99.95 || (step == 0 && n == float64(int64(n))):
		decimals = 0
	case n >= 9.995:
		decimals = 1
	}
	return fmt.Sprintf("%.*f %s", decimals, n, names[step])
}
