// Package heapfloor keeps the garbage collector from running many times a second in a busy process with
// a small heap. Unlike a higher GOGC, it costs a large heap no more than it costs a small one.
package heapfloor

import "runtime"

// floorBytes leaves a node at full speed with a collection or two a second.
const floorBytes = 32 << 20

// Raise makes the heap count as larger until lower is called. The memory is never read or written.
func Raise() (lower func()) {
	unused := make([]byte, floorBytes)
	return func() { runtime.KeepAlive(unused) }
}
