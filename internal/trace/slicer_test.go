package trace

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func ranged(item string, size, offset, bytes int64) Request {
	return Request{Item: item, Size: size, Offset: offset, Ranged: true, Bytes: bytes, Empty: bytes == 0}
}

// cut spells each slice as its name, the bytes delivered and its size.
func cut(t *testing.T, s *Slicer, row Request, want string) {
	t.Helper()
	slices, err := s.Cut(&row)
	var got []string
	for _, slice := range slices {
		got = append(got, fmt.Sprintf("%s %d/%d", slice.Item, slice.Delivered(), slice.Size))
	}
	if err != nil || strings.Join(got, ", ") != want {
		t.Errorf("%+v: got %q, %v, want %q", row, got, err, want)
	}
}

func TestARangeTouchesItsSlices(t *testing.T) {
	s := NewSlicer(100)
	cut(t, s, Request{Item: "f", Size: 250}, "")
	cut(t, s, ranged("f", 250, 0, 2), "f#0 2/100")
	cut(t, s, ranged("f", 250, 90, 160), "f#0 10/100, f#1 100/100, f#2 50/50")
	cut(t, s, ranged("f", 250, 100, 0), "f#1 0/100")
	cut(t, s, Request{Item: "f", Size: 250, Bytes: 101}, "f#0 100/100, f#1 1/100")
	cut(t, s, Request{Item: "g", Size: 250}, "")
	cut(t, s, ranged("small", 100, 10, 20), "")
	cut(t, NewSlicer(0), ranged("f", 250, 0, 2), "")
}

func TestSlicesAreWholeWhileAFilesEndIsUnknown(t *testing.T) {
	s := NewSlicer(100)
	cut(t, s, ranged("f", 40, 0, 40), "")
	cut(t, s, ranged("f", 80, 40, 40), "f#0 40/100")
	cut(t, s, ranged("f", 120, 80, 40), "f#0 20/100, f#1 20/100")
	cut(t, s, ranged("f", 120, 0, 40), "f#0 40/100")
}

func TestARowOfTooManySlicesIsRefused(t *testing.T) {
	for _, row := range []Request{ranged("f", 1<<56, 0, 1<<56), ranged("f", 1<<56, 1<<55, 1)} {
		if _, err := NewSlicer(DefaultSlice).Cut(&row); err == nil || !strings.Contains(err.Error(), "--slice") {
			t.Errorf("%+v: got %v", row, err)
		}
	}
}

func TestSlicesDeliverWhatTheirRowDid(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		size := rapid.Int64Range(11, 200).Draw(r, "size")
		row := ranged("f", size, rapid.Int64Range(0, size-1).Draw(r, "offset"), rapid.Int64Range(0, 300).Draw(r, "bytes"))
		slices, err := NewSlicer(10).Cut(&row)
		var delivered int64
		for i, slice := range slices {
			delivered += slice.Delivered()
			if slice.Title != "f" || int64(slice.Segment) != row.Offset/10+int64(i)+1 {
				r.Fatalf("slice %d is %+v", i, slice)
			}
		}
		if err != nil || delivered != row.Delivered() {
			r.Fatalf("the slices deliver %d (%v), and the row %d", delivered, err, row.Delivered())
		}
	})
}
