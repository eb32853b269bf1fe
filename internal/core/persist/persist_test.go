package persist_test

import (
	"bytes"
	"encoding/gob"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/testkit/coretest"
)

type shelf struct {
	sizes  []int64
	counts map[string]int
	point  struct{ X, Y int }
}

func (s *shelf) Persist(c *persist.Codec) {
	persist.Value(c, &s.sizes)
	persist.Map(c, &s.counts)
	persist.Value(c, &s.point)
}

type stateFunc func(*persist.Codec)

func (f stateFunc) Persist(c *persist.Codec) { f(c) }

func fullShelf() *shelf {
	return &shelf{sizes: []int64{1, 1 << 40}, counts: map[string]int{"a": 2}, point: struct{ X, Y int }{3, -4}}
}

func golden(t *testing.T) []byte {
	t.Helper()
	saved, err := os.ReadFile("testdata/state-v1.gob")
	coretest.Must(t, err)
	return saved
}

func TestTheFirstLayoutStillLoads(t *testing.T) {
	var loaded shelf
	var version int
	coretest.Must(t, persist.Load(bytes.NewReader(golden(t)), &loaded, stateFunc(func(c *persist.Codec) { version = c.Version })))
	if version != 1 || !reflect.DeepEqual(&loaded, fullShelf()) {
		t.Errorf("loaded %+v as layout %d", loaded, version)
	}
}

func TestLoadingReplacesValuesAndLeavesNoNilMap(t *testing.T) {
	into := fullShelf()
	coretest.Restore(t, &shelf{}, into)
	if !reflect.DeepEqual(into, &shelf{counts: map[string]int{}}) {
		t.Errorf("an empty shelf loaded as %#v", into)
	}
}

func TestAStructMayGainFields(t *testing.T) {
	before, after := struct{ X int }{7}, struct{ Added, X int }{}
	coretest.Restore(t, stateFunc(func(c *persist.Codec) { persist.Value(c, &before) }), stateFunc(func(c *persist.Codec) { persist.Value(c, &after) }))
	coretest.Equal(t, after, struct{ Added, X int }{0, 7})
}

func TestEveryTruncationIsAnError(t *testing.T) {
	saved := golden(t)
	for n := range saved {
		if persist.Load(bytes.NewReader(saved[:n]), new(shelf)) == nil {
			t.Fatalf("the first %d of %d bytes loaded", n, len(saved))
		}
	}
}

func TestALaterLayoutIsRefused(t *testing.T) {
	type box struct{ V int }
	var saved bytes.Buffer
	coretest.Must(t, gob.NewEncoder(&saved).Encode(box{persist.Version + 1}))
	if err := persist.Load(&saved, new(shelf)); err == nil || !strings.Contains(err.Error(), "layout version") {
		t.Errorf("got %v", err)
	}
}

func TestTheFirstFailureStopsTheRest(t *testing.T) {
	first, untouched := errors.New("first"), new(shelf)
	err := persist.Load(bytes.NewReader(golden(t)), stateFunc(func(c *persist.Codec) {
		c.Fail(nil)
		coretest.Equal(t, c.Loading(), true)
		c.Fail(first)
		c.Fail(errors.New("second"))
		coretest.Equal(t, c.Loading(), false)
		untouched.Persist(c)
	}), untouched)
	if !errors.Is(err, first) || untouched.sizes != nil {
		t.Errorf("got %v, and loaded %v", err, untouched.sizes)
	}
}

func saveThenLoad[Saved, Loaded any](t *testing.T, saved Saved, part string, sizes ...int) error {
	t.Helper()
	var data bytes.Buffer
	coretest.Must(t, persist.Save(&data, stateFunc(func(c *persist.Codec) {
		c.Part("table", 3, 4)
		persist.Value(c, &saved)
	})))
	return persist.Load(&data, stateFunc(func(c *persist.Codec) {
		c.Part(part, sizes...)
		persist.Value(c, new(Loaded))
	}))
}

func TestAPartOfAnotherNameSizeOrShapeIsRefused(t *testing.T) {
	type row struct{ Count, Total int32 }
	type renamed struct{ Count, Sum int32 }
	type widened struct{ Count, Total int64 }
	rows := []row{{1, 2}}
	coretest.Must(t, saveThenLoad[[]row, []row](t, rows, "table", 3, 4))
	coretest.Fails(t, saveThenLoad[[]row, []row](t, rows, "chair", 3, 4), `part "chair": part "table" is in its place`)
	coretest.Fails(t, saveThenLoad[[]row, []row](t, rows, "table", 4, 3), "it has the sizes [3 4], and this build has [4 3]")
	coretest.Fails(t, saveThenLoad[[]row, []renamed](t, rows, "table", 3, 4), `part "table": it has "value[].Total int32", which this build lacks`)
	coretest.Fails(t, saveThenLoad[[]row, []widened](t, rows, "table", 3, 4), "value[].Count int32")
	coretest.Fails(t, saveThenLoad[[][2]row, [][3]row](t, nil, "table", 3, 4), "value[][2].Count")
}

func TestALongSliceLoadsWhole(t *testing.T) {
	for _, length := range []int{0, 1, 1 << 14, 40_000} {
		saved, loaded := make([]int, length), []int{7}
		for i := range saved {
			saved[i] = i
		}
		coretest.Restore(t, stateFunc(func(c *persist.Codec) { persist.Slice(c, &saved) }), stateFunc(func(c *persist.Codec) { persist.Slice(c, &loaded) }))
		coretest.List(t, loaded, saved...)
	}
}
