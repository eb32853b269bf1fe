// Package buffers uses the memory of misses again. Fresh memory for each would have to be cleared, and
// would run the garbage collector dozens of times a second.
package buffers

import (
	"math/bits"
	"sync"
)

const (
	// smallest is the least that is worth a pool.
	smallest = 4 << 10
	// stepBits gives each doubling eight sizes, so a buffer wastes at most an eighth.
	stepBits = 3
)

// pools is by the number of a size, and holds *[]byte.
var pools [64 << stepBits]sync.Pool

// classOf rounds a length up to a size, and numbers that.
func classOf(length int) (size, class int) {
	shift := bits.Len(uint(length-1)) - 1 - stepBits
	steps := (length-1)>>shift + 1
	return steps << shift, shift<<stepBits + steps - 1<<stepBits - 1
}

// Get returns an empty buffer with room for at least so many bytes.
func Get(length int) []byte {
	if length < smallest {
		return make([]byte, 0, length)
	}
	size, class := classOf(length)
	if used, found := pools[class].Get().(*[]byte); found {
		return (*used)[:0]
	}
	return make([]byte, 0, size)
}

// Put takes back a buffer from Get that nobody will touch again.
func Put(buffer []byte) {
	if cap(buffer) >= smallest {
		_, class := classOf(cap(buffer))
		pools[class].Put(&buffer)
	}
}
