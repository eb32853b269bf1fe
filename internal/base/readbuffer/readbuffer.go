// Package readbuffer shows what has been read from a file as a string, without a copy. It can also read
// into the same memory again, which spares the collector a whole file's garbage.
package readbuffer

import (
	"io"
	"unsafe"
)

const (
	// keptBytes is large, so that few lines are cut short by the end of a block and copied to the next.
	keptBytes = 128 << 10
	// reusedBytes fits the processor's cache.
	reusedBytes = 64 << 10
)

// Buffer holds the text that has been read and not yet skipped. Its strings never change, unless Reuse
// is called. The zero value is empty.
type Buffer struct {
	block []byte // only appended to unless it is reusable, since strings point into it
	text  string
	// reusable says that no string of the block has been promised to last.
	reusable bool
}

// Text is what is ahead.
func (b *Buffer) Text() string { return b.text }

// Skip drops the first bytes of Text.
func (b *Buffer) Skip(bytes int) { b.text = b.text[bytes:] }

// Prepend puts a text before Text.
func (b *Buffer) Prepend(text string) {
	b.block = append([]byte(text), b.text...)
	b.show(len(b.block))
}

// Fill extends Text by one Read.
func (b *Buffer) Fill(from io.Reader) (int, error) {
	if len(b.block) == cap(b.block) {
		b.block = append(make([]byte, 0, len(b.text)+keptBytes), b.text...)
	}
	n, err := from.Read(b.block[len(b.block):cap(b.block)])
	b.block = b.block[:len(b.block)+n]
	b.show(len(b.text) + n)
	return n, err
}

// Keep makes the strings of the present Text last for good, whatever is called later.
func (b *Buffer) Keep() { b.reusable = false }

// Reuse makes room for Fill. It may overwrite every string that came from Text after an earlier Reuse,
// unless Keep has been called since that one.
func (b *Buffer) Reuse() {
	if !b.reusable {
		b.block = make([]byte, 0, reusedBytes)
		b.reusable = true
	}
	b.block = append(b.block[:0], b.text...)
	b.show(len(b.block))
}

// show makes Text the last bytes of the block.
func (b *Buffer) show(bytes int) {
	tail := b.block[len(b.block)-bytes:]
	b.text = unsafe.String(unsafe.SliceData(tail), len(tail))
}
