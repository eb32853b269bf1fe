package bus

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

func batchAt(offset uint64, records ...Record) []byte {
	batch := encodeBatch(records, 0, 1000)
	binary.BigEndian.PutUint64(batch, offset)
	return batch
}

func seal(batch []byte) []byte {
	if len(batch) >= batchHeaderBytes {
		binary.BigEndian.PutUint32(batch[8:], uint32(len(batch)-batchPrefixBytes))
		binary.BigEndian.PutUint32(batch[batchChecksumAt:], crc32.Checksum(batch[batchCheckedFrom:], castagnoli))
	}
	return batch
}

func readerOf(batches ...[]byte) *Reader {
	reader := new(Topic).NewReader(0, 0)
	reader.unread = slices.Concat(batches...)
	return reader
}

func TestABatchThatCompactionEmptiedMovesTheOffset(t *testing.T) {
	emptied := batchAt(0, Record{}, Record{}, Record{})[:batchHeaderBytes]
	clear(emptied[batchHeaderBytes-4:]) // the number of records
	reader := readerOf(seal(emptied))
	coretest.Must(t, reader.decode())
	coretest.Equal(t, len(reader.records), 0)
	coretest.Equal(t, reader.Offset(), 3)
}

func TestADamagedBatchIsNeverSkipped(t *testing.T) {
	damaged := batchAt(1, Record{Value: []byte("value")})
	damaged[len(damaged)-2]++
	reader := readerOf(batchAt(0, Record{}), damaged, batchAt(2, Record{}))
	coretest.Fails(t, reader.decode(), "checksum")
	coretest.Equal(t, reader.Offset(), 1)
}

func TestABatchThatAFetchCutShortWaitsForTheNext(t *testing.T) {
	second := batchAt(1, Record{})
	for n := range second {
		reader := readerOf(batchAt(0, Record{}), second[:n])
		coretest.Must(t, reader.decode())
		coretest.Equal(t, reader.Offset(), 1)
	}
}

func FuzzBatch(f *testing.F) {
	f.Add(batchAt(7, Record{Key: []byte("metro"), Value: []byte("{}"), Headers: []Header{{"a", "b"}}}, Record{}))
	f.Fuzz(func(t *testing.T, data []byte) {
		// With a right checksum, a mutation reaches the records.
		first := readerOf(seal(slices.Clone(data)))
		if first.decode() != nil || len(first.records) == 0 {
			return
		}
		again := readerOf(batchAt(0, first.records...))
		coretest.Must(t, again.decode())
		if !slices.EqualFunc(first.records, again.records, func(a, b Record) bool {
			return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) && slices.Equal(a.Headers, b.Headers)
		}) {
			t.Errorf("%v comes back as %v", first.records, again.records)
		}
	})
}
