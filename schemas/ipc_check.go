package schemas

import (
	"bytes"
	"errors"
)

const (
	continuation = "\xff\xff\xff\xff"
	endOfStream  = continuation + "\x00\x00\x00\x00"

	// Field numbers and constants of Arrow's Message.fbs.
	messageHeaderType, messageHeader, messageBodyLength = 1, 2, 3
	batchLength, batchNodes, batchBuffers, batchCodec   = 0, 1, 2, 3
	headerRecordBatch                                   = 3
	pairBytes                                           = 16
)

var errFraming = errors.New("the body is not one whole, uncompressed Arrow record batch with the rows that its envelope says")

// checkRecordBatch checks every length that the rest of an IPC stream claims against what it holds.
// Arrow's reader allocates whatever is claimed, and takes some truncated streams for whole ones.
func checkRecordBatch(stream []byte, rows int64) error {
	stream, opened := bytes.CutPrefix(stream, []byte(continuation))
	stream, closed := bytes.CutSuffix(stream, []byte(endOfStream))
	f := flatbuffer{data: stream}
	metadata := f.number(0, 4)
	if !opened || !closed || f.broken || metadata > int64(len(stream))-4 {
		return errFraming
	}
	body := int64(len(stream)) - 4 - metadata
	f.data = stream[4 : 4+metadata]
	message := f.follow(0)
	batch := f.follow(f.field(message, messageHeader))
	ok := f.scalar(message, messageHeaderType, 1) == headerRecordBatch && f.scalar(message, messageBodyLength, 8) == body &&
		f.scalar(batch, batchLength, 8) == rows && rows >= 0 && rows <= body && f.field(batch, batchCodec) < 0
	f.pairs(batch, batchNodes, func(length, nulls int64) {
		ok = ok && length >= 0 && length <= body && nulls == 0
	})
	end := int64(0)
	f.pairs(batch, batchBuffers, func(offset, length int64) {
		ok = ok && offset >= end && length >= 0 && offset <= body && length <= body-offset
		end = offset + length
	})
	if !ok || f.broken {
		return errFraming
	}
	return nil
}

// flatbuffer reads with bounds checks, which the flatbuffers library leaves to panics.
type flatbuffer struct {
	data   []byte
	broken bool
}

func (f *flatbuffer) number(at, size int64) (n int64) {
	if at < 0 || at > int64(len(f.data))-size {
		f.broken = true
		return 0
	}
	for i := range size {
		n |= int64(f.data[at+i]) << (8 * i)
	}
	return n
}

func (f *flatbuffer) follow(at int64) int64 { return at + f.number(at, 4) }

// field returns the place of a table's field, or -1 if it is absent.
func (f *flatbuffer) field(table, id int64) int64 {
	vtable := table - int64(int32(f.number(table, 4)))
	if slot := 4 + 2*id; slot < f.number(vtable, 2) && f.number(vtable+slot, 2) != 0 {
		return table + f.number(vtable+slot, 2)
	}
	return -1
}

func (f *flatbuffer) scalar(table, id, size int64) int64 {
	if at := f.field(table, id); at >= 0 {
		return f.number(at, size)
	}
	return 0
}

// pairs visits a vector of structs that hold two longs each.
func (f *flatbuffer) pairs(table, id int64, visit func(a, b int64)) {
	vector := f.follow(f.field(table, id))
	for i := int64(0); i < f.number(vector, 4) && !f.broken; i++ {
		at := vector + 4 + i*pairBytes
		visit(f.number(at, 8), f.number(at+8, 8))
	}
}
