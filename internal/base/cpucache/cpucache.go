// Package cpucache brings entries of large tables into the processor's cache before they are needed. It
// changes no result. Code that follows one index after another waits for memory at each. Here no read
// depends on the one before, so the waits overlap.
package cpucache

import (
	"runtime"
	"unsafe"
)

// Batch is how many events' entries stay in the cache until they are used.
const Batch = 256

// Load reads the first and the last byte of the entries at some indexes. It ignores an index out of range.
func Load[Entry any, Index ~int32 | ~uint32](table []Entry, indexes []Index) {
	if len(table) == 0 || unsafe.Sizeof(table[0]) == 0 {
		return
	}
	var sum byte
	for _, index := range indexes {
		if uint(index) < uint(len(table)) {
			entry := unsafe.Pointer(&table[index])
			sum += *(*byte)(entry) + *(*byte)(unsafe.Add(entry, unsafe.Sizeof(table[0])-1))
		}
	}
	runtime.KeepAlive(sum) // or the compiler drops the reads
}
