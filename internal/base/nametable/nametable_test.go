package nametable

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/benchtest"
)

func TestATableAgreesWithAMapAsNamesComeAndGo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	table, want := New(), map[string]uint32{}
	for range 200 {
		names, numbers := []string{""}, make([]uint32, 101)
		for range 100 { // they differ at the start, in the middle or at the end
			names = append(names, strings.Repeat("a", random.IntN(shortBytes))+strconv.Itoa(random.IntN(20))+strings.Repeat("a", random.IntN(shortBytes)))
		}
		table.FindAll(names, numbers)
		for i, name := range names {
			if numbers[i] != want[name] || table.Find(name) != want[name] {
				t.Fatalf("%q is %d among many and %d alone, want %d", name, numbers[i], table.Find(name), want[name])
			}
		}
		for _, name := range names[1:] {
			if want[name] == 0 {
				want[name] = unusedNumber(table)
				table.Add(name, want[name])
			}
		}
		if random.IntN(20) == 0 {
			before := slices.Clone(table.Names())
			kept := slices.Repeat([]bool{true}, len(before))
			for number := 1 + random.IntN(3); number < len(kept); number += 3 {
				kept[number] = false
			}
			table.Keep(kept, func(number uint32) { delete(want, before[number]) })
		}
		if random.IntN(50) == 0 {
			table.Reset(table.Names())
		}
		if table.Len() != len(want) {
			t.Fatalf("%d names, want %d", table.Len(), len(want))
		}
	}
}

func unusedNumber(table *Table) uint32 {
	if at := slices.Index(table.Names()[1:], ""); at >= 0 {
		return uint32(at + 1)
	}
	return uint32(len(table.Names()))
}

// BenchmarkFindAll looks up a skewed stream of names in a catalog of 100,000, beside a Go map.
func BenchmarkFindAll(b *testing.B) {
	const items, batch = 100_000, 128
	table, plain := New(), map[string]uint32{}
	for number := uint32(1); number <= items; number++ {
		name := strconv.Itoa(int(number))
		table.Add(name, number)
		plain[name] = number
	}
	popularity := rand.NewZipf(rand.New(rand.NewPCG(1, 0)), 1.01, 10, items-1)
	asked, numbers := make([]string, 1<<20), make([]uint32, batch)
	for i := range asked {
		asked[i] = strconv.Itoa(1 + int(popularity.Uint64()))
	}
	benchtest.Compare(b, func() {
		for names := range slices.Chunk(asked, batch) {
			table.FindAll(names, numbers)
		}
	}, func() {
		for i, name := range asked {
			numbers[i%batch] = plain[name]
		}
	})
}
