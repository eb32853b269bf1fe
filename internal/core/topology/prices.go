package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// TB is the bytes that a price by volume is for.
	TB = 1e12
	// A peak price is for PeakBits a second over PeakDays, judged by means over PeakSeconds.
	PeakBits    = 1e6
	PeakDays    = 30
	PeakSeconds = 300
	// PeakShare is the share of those means that are at or below the billed one.
	PeakShare = 0.95
)

const (
	// maxPrice allows for any currency, and keeps sums of prices far from what a float32 can hold.
	maxPrice         = 1e12
	maxCurrencyRunes = 12
)

// Priced reports whether anything in the region has a price.
func (t *Topology) Priced() bool { return t.priced }

// Reverse is the other direction of a link.
func (id LinkID) Reverse() LinkID { return id ^ 1 }

func (t *Topology) hasPrice() bool {
	return t.OriginPrice > 0 ||
		slices.ContainsFunc(t.Sites, func(s Site) bool { return !s.Retired && s.WritePrice > 0 }) ||
		slices.ContainsFunc(t.Links, func(l Link) bool { return !l.Retired && (l.Price > 0 || l.PeakPrice > 0) })
}

func checkPrice(key string, price float64) error {
	if price >= 0 && price <= maxPrice { // not so for NaN
		return nil
	}
	return fmt.Errorf("%s is %g, and a price is a number from 0 to %g", key, price, maxPrice)
}

func checkCurrency(currency string) error {
	switch {
	case utf8.RuneCountInString(currency) > maxCurrencyRunes:
		return fmt.Errorf("currency is longer than the limit of %d characters: write it like EUR", maxCurrencyRunes)
	case !utf8.ValidString(currency) || strings.ContainsFunc(currency, unicode.IsControl):
		return errors.New("currency holds a control character or is not UTF-8")
	}
	return nil
}
