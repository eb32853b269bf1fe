package model

import (
	"fmt"
	"strings"
	"testing"
)

func TestNamesOfEveryLengthKeepTheirNumbersAsTheTableGrows(t *testing.T) {
	catalog, want := NewCatalog(), map[string]ItemID{}
	for i := range 20_000 {
		name := strings.Repeat("x", i%32) + fmt.Sprint(i)
		if found := catalog.Find(name); found != 0 {
			t.Fatalf("%q is new, but was found as %d", name, found)
		}
		want[name] = catalog.Intern(name)
	}
	for name, id := range want {
		if got := catalog.Intern(name); got != id || catalog.Name(id) != name {
			t.Fatalf("%q was %d and is now %d", name, id, got)
		}
	}
	if catalog.Len() != len(want) {
		t.Errorf("%d names, want %d", catalog.Len(), len(want))
	}
}

// Names that differ only in their length or their middle have the same ends.
func TestInternAllTellsLikeNamesApartWhileTheTableGrows(t *testing.T) {
	var asked []string
	for length := 1; length <= 32; length++ {
		for at := range length + 1 {
			name := (strings.Repeat("a", at) + "b" + strings.Repeat("a", length))[:length]
			asked = append(asked, name)
		}
	}
	catalog, names := NewCatalog(), len(asked)
	asked = append(asked, asked...)
	for range 2 {
		for i, id := range catalog.InternAll(asked, nil) {
			if id != ItemID(i%names+1) || catalog.Name(id) != asked[i] {
				t.Fatalf("name %d became item %d", i, id)
			}
		}
	}
}
