// Package heap keeps small numbers in order of a key that can change.
package heap

import "example.com/foresite/internal/core/model"

// Entry is a member of a heap. Entries are ordered by Key, then by Tie.
type Entry struct {
	Key float64
	Tie uint64
	ID  int32
}

// Before reports whether the entry comes first.
func (e Entry) Before(other Entry) bool {
	return e.Key < other.Key || (e.Key == other.Key && e.Tie < other.Tie)
}

// Places records where each ID stands in its heap, counted from 1. Heaps may share one, as long as
// no ID is in two of them.
type Places []int32

// Has reports whether the ID is in a heap.
func (p Places) Has(id int32) bool { return int(id) < len(p) && p[id] != 0 }

// Heap is a min-heap: its first entry is the lowest.
type Heap []Entry

// Four children a node halve the depth, and share a cache line or two.
const fanOut = 4

// Set adds an entry, or moves the one with its ID.
func (h *Heap) Set(places *Places, entry Entry) {
	at := int(*model.At((*[]int32)(places), entry.ID)) - 1
	if at < 0 {
		at = len(*h)
		*h = append(*h, entry)
	}
	h.settle(*places, at, entry)
}

// Remove takes an ID out, if it is in.
func (h *Heap) Remove(places Places, id int32) {
	if !places.Has(id) {
		return
	}
	at, last := int(places[id])-1, len(*h)-1
	moved := (*h)[last]
	*h, places[id] = (*h)[:last], 0
	if at < last {
		h.settle(places, at, moved)
	}
}

func (h *Heap) settle(places Places, at int, entry Entry) {
	entries := *h
	for at > 0 {
		parent := (at - 1) / fanOut
		if !entry.Before(entries[parent]) {
			break
		}
		entries[at] = entries[parent]
		places[entries[at].ID] = int32(at + 1)
		at = parent
	}
	for first := at*fanOut + 1; first < len(entries); first = at*fanOut + 1 {
		lowest := first
		for child := first + 1; child < min(first+fanOut, len(entries)); child++ {
			if entries[child].Before(entries[lowest]) {
				lowest = child
			}
		}
		if !entries[lowest].Before(entry) {
			break
		}
		entries[at] = entries[lowest]
		places[entries[at].ID] = int32(at + 1)
		at = lowest
	}
	entries[at], places[entry.ID] = entry, int32(at+1)
}
