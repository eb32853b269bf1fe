package cpucache

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/foresite/internal/testkit/benchtest"
)

func TestLoadTakesAnyIndexAndChangesNothing(t *testing.T) {
	indexes := []int32{-1, 0, 2, 3, 1 << 30}
	table := []string{"a", "b", "c"}
	Load(table, indexes)
	Load([]int64(nil), indexes)
	Load(make([]struct{}, 3), indexes)
	if !slices.Equal(table, []string{"a", "b", "c"}) {
		t.Errorf("the table is now %q", table)
	}
}

// BenchmarkLoad does some work on random entries of a 256 MB table, with and without loading them first.
func BenchmarkLoad(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 0))
	table, indexes := make([][8]uint64, 1<<22), make([]int32, 1<<20)
	for i := range table {
		table[i][0] = random.Uint64()
	}
	for i := range indexes {
		indexes[i] = random.Int32N(int32(len(table)))
	}
	work := func(indexes []int32) {
		for _, index := range indexes {
			entry := &table[index]
			for range entry[0] % 16 { // as in a placer, what is done depends on what is read
				entry[1] = entry[1]*31 + 7
			}
		}
	}
	benchtest.Compare(b, func() {
		for batch := range slices.Chunk(indexes, Batch) {
			Load(table, batch)
			work(batch)
		}
	}, func() { work(indexes) })
}
