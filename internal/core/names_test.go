package core

import (
	"fmt"
	"strings"
	"testing"
)

func TestNamesOfEveryLengthKeepTheirNumbersAsTheTableGrows(t *testing.T) {
	catalog, want := NewCatalog(), map[string]ItemID{}
	for i := range 20_000 {
		name := strings.Repeat("x", i%(2*inlineBytes)) + fmt.Sprint(i)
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
