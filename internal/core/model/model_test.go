package model_test

import (
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

type itemsInUse []model.ItemID

func (items itemsInUse) Mark(keep func(model.ItemID)) {
	for _, item := range items {
		keep(item)
	}
}

func TestASweepFreesTheNumbersOfUnmarkedItems(t *testing.T) {
	c := model.NewCatalog()
	a, b, d := c.Intern("a"), c.Intern("b"), c.Intern("d")
	coretest.List(t, []model.ItemID{a, b, d, c.Intern("a")}, 1, 2, 3, 1)
	c.Sweep(itemsInUse{a}, itemsInUse{d, 0})
	coretest.Equal(t, c.Find("b"), 0)
	coretest.Equal(t, c.Len(), 2)
	c.Sweep(itemsInUse{a, d}) // must not free b's number twice
	coretest.List(t, []model.ItemID{c.Intern("e"), c.Intern("f")}, b, 4)
	coretest.List(t, c.Names(), "", "a", "e", "d", "f")
}

func TestACatalogIsCrowdedOnceItHasGrownByAnEighth(t *testing.T) {
	c := model.NewCatalog()
	var all itemsInUse
	fill := func() int {
		for !c.Crowded() {
			all = append(all, c.Intern(strconv.Itoa(len(all))))
		}
		return c.Len()
	}
	coretest.Equal(t, fill(), 65536)
	c.Sweep(all[:40_000])
	coretest.Equal(t, fill(), 40_000+65536)
	for c.Len() < 800_000 {
		all = append(all, c.Intern(strconv.Itoa(len(all))))
	}
	c.Sweep(all)
	coretest.Equal(t, fill(), 900_000)
}

func TestCategoriesPastTheLimitCountAsNone(t *testing.T) {
	c := model.NewCatalog()
	expect := func(name string, wantID model.CategoryID, wantKey uint16) {
		t.Helper()
		id, key := c.Category(name)
		coretest.Equal(t, id, wantID)
		coretest.Equal(t, key, wantKey)
	}
	expect("", 0, 0)
	for i := 1; i < model.MaxCategories; i++ {
		expect(strconv.Itoa(i), model.CategoryID(i), model.CategoryKey(strconv.Itoa(i)))
	}
	expect("one more", 0, model.CategoryKey("one more"))
	expect("7", 7, model.CategoryKey("7"))
	coretest.Equal(t, c.CategoryName(7), "7")
}

func TestARestoredCatalogKeepsItsNumbersAndGaps(t *testing.T) {
	c, restored := model.NewCatalog(), model.NewCatalog()
	gone, kept := c.Intern("gone"), c.Intern("kept")
	drama, dramaKey := c.Category("drama")
	c.Sweep(itemsInUse{kept})
	coretest.Restore(t, c, restored)
	coretest.Equal(t, restored.Find("kept"), kept)
	coretest.Equal(t, restored.Name(kept), "kept")
	coretest.Equal(t, restored.Intern("new"), gone)
	news, _ := restored.Category("news")
	coretest.Equal(t, news, drama+1)
	_, key := restored.Category("drama")
	coretest.Equal(t, key, dramaKey)
}

// Keys and draws settle ties, so another value would change decisions between builds.
func TestKeysAndDrawsAreThePublishedFunctions(t *testing.T) {
	coretest.Equal(t, model.Key("a"), 0xd24ec4f1a98c6e5b) // XXH64
	var r, again model.Random
	coretest.List(t, []uint64{r.Uint64(), r.Uint64()}, 0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4) // SplitMix64
	coretest.Near(t, again.Float64(), float64(0xe220a839)/(1<<32))
}

func TestWhatEachOpIsFor(t *testing.T) {
	var serve, logged, command []string
	for op := model.Hit; op <= model.Open; op++ {
		if parsed, ok := model.ParseOp(op.String()); !ok || parsed != op {
			t.Errorf("%v parses as %v", op, parsed)
		}
		for list, in := range map[*[]string]bool{&serve: op.Serves(), &logged: op.Logged(), &command: op.Commands()} {
			if in {
				*list = append(*list, op.String())
			}
		}
	}
	coretest.List(t, serve, "hit", "stream", "fill")
	coretest.List(t, logged, "hit", "stream", "fill", "prefetch", "evict")
	coretest.List(t, command, "fill", "prefetch", "evict")
	_, ok := model.ParseOp("store")
	coretest.Equal(t, ok, false)
}

func TestAPoolNeverHandsOutZeroAndReusesPlaces(t *testing.T) {
	var pool model.Pool[int32, string]
	coretest.Equal(t, pool.Len(), 0)
	coretest.List(t, []int32{pool.Add("a"), pool.Add("b")}, 1, 2)
	pool.Remove(1)
	coretest.List(t, pool.Entries, "", "", "b")
	coretest.Equal(t, pool.Len(), 1)
	coretest.List(t, []int32{pool.Add("c"), pool.Add("d")}, 1, 3)
}

func TestASiteIndexIsAMap(t *testing.T) {
	type pair struct {
		item model.ItemID
		site topology.SiteID
	}
	pairs := rapid.Custom(func(t *rapid.T) pair {
		return pair{model.ItemID(rapid.IntRange(1, 3).Draw(t, "item")), rapid.SampledFrom([]topology.SiteID{0, 1, 8, 9, 1000}).Draw(t, "site")}
	})
	rapid.Check(t, func(t *rapid.T) {
		var index model.SiteIndex[model.ItemID, int32]
		model := map[pair]int32{}
		t.Repeat(map[string]func(*rapid.T){"set": func(t *rapid.T) {
			p, value := pairs.Draw(t, "set"), rapid.Int32Range(0, 3).Draw(t, "value")
			index.Set(p.item, p.site, value)
			model[p] = value
			if q := pairs.Draw(t, "get"); index.Get(q.item, q.site) != model[q] {
				t.Fatalf("%v has %d, want %d", q, index.Get(q.item, q.site), model[q])
			}
		}})
	})
}

func TestPenaltyRowsOwnTheirTerms(t *testing.T) {
	var rows model.Penalties
	terms := []float32{1, 2}
	rows.Add(model.Penalty{}, terms...)
	terms[0] = 3
	rows.Add(model.Penalty{}, terms...)
	_ = append(rows.Rows[0].Terms, 9)
	coretest.List(t, rows.Rows[0].Terms, 1, 2)
	coretest.List(t, rows.Rows[1].Terms, 3, 2)
	rows.Reset()
	coretest.Equal(t, len(rows.Rows), 0)
}
