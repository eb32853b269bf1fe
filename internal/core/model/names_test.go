package model

import (
	"fmt"
	"strings"
	"testing"
)

func TestNamesOfEveryLengthKeepTheirNumbersAsTheTableGrows(t *testing.T) {
	catalog, want := NewCatalog(), map[string]ItemID{}
	for i := range 20_000 {
		name := strings.Repeat("x", i%(2*ShortBytes)) + fmt.Sprint(i)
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
	var lookups []Lookup
	for length := 1; length <= 2*ShortBytes; length++ {
		for at := range length + 1 {
			name := (strings.Repeat("a", at) + "b" + strings.Repeat("a", length))[:length]
			lookups = append(lookups, Lookup{Name: name})
		}
	}
	catalog, names := NewCatalog(), len(lookups)
	lookups = append(lookups, lookups...)
	for range 2 {
		catalog.InternAll(lookups)
		for i, l := range lookups {
			if l.Item != ItemID(i%names+1) || l.Key != Key(l.Name) {
				t.Fatalf("name %d became %+v", i, l)
			}
		}
	}
}
