// Package coretest helps tests to script a region's events, and to compare the outcome with one
// worked out on paper.
package coretest

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/core/persist"
)

// Must stops the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal checks a value.
func Equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// List checks a slice.
func List[T comparable](t testing.TB, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("\ngot  %#v\nwant %#v", got, want)
	}
}

// Near checks a number to five digits, which a sum of float32 keeps.
func Near[T float32 | float64](t testing.TB, got T, want float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= 1e-5*math.Abs(want)) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Restore saves one state and loads it into another.
func Restore(t testing.TB, from, into persist.State) {
	t.Helper()
	var saved bytes.Buffer
	Must(t, persist.Save(&saved, from))
	Must(t, persist.Load(&saved, into))
}

// Fails checks that there is an error, and that it names a cause.
func Fails(t testing.TB, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got the error %v, want one with %q", err, cause)
	}
}
