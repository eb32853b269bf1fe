package heap

import (
	"cmp"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestHeapsThatSharePlacesDrainInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var heaps [2]Heap
		var places Places
		models := [2]map[int32]Entry{{}, {}}
		for tie := range uint64(rapid.IntRange(0, 300).Draw(t, "steps")) {
			id := rapid.Int32Range(0, 80).Draw(t, "id")
			heap, model := &heaps[id%2], models[id%2]
			if key := rapid.IntRange(-3, 9).Draw(t, "key"); key < 0 {
				heap.Remove(places, id)
				delete(model, id)
			} else {
				model[id] = Entry{Key: float64(key), Tie: tie, ID: id}
				heap.Set(&places, model[id])
			}
			if _, want := model[id]; places.Has(id) != want {
				t.Fatalf("Has(%d) is not %v", id, want)
			}
		}
		for i, heap := range heaps {
			var drained []Entry
			for len(heap) > 0 {
				drained = append(drained, heap[0])
				heap.Remove(places, heap[0].ID)
			}
			want := slices.SortedFunc(maps.Values(models[i]), func(a, b Entry) int {
				return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Tie, b.Tie))
			})
			if !slices.Equal(drained, want) {
				t.Fatalf("drained %v, want %v", drained, want)
			}
		}
	})
}
