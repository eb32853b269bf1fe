package bus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The layout of Kafka's record batch, format 2.
const (
	batchPrefixBytes = 12 // the first offset and the length
	batchMagicAt     = 16
	batchChecksumAt  = 17
	batchCheckedFrom = 21
	batchHeaderBytes = 61

	codecMask         = 0x07
	logAppendTimeFlag = 0x08
	transactionalFlag = 0x10
	controlFlag       = 0x20

	// maxUnpackedBytes limits a compressed batch once it is unpacked.
	maxUnpackedBytes = 64 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Record is a message of a Kafka partition.
type Record struct {
	// Offset and Millis, the record's Unix time, are set by reading. Writing stamps the present, since
	// Kafka's retention goes by the stamp.
	Offset, Millis int64
	Key, Value     []byte
	Headers        []Header
	// Term is set by reading.
	Term Term
	// Unreadable is set in a record that stands for a whole batch which cannot be read, at that batch's first offset.
	Unreadable error
}

// Header is a header of a Record.
type Header struct{ Key, Value string }

// Header returns a header's value, or "". It suits schemas.ParseEnvelope.
func (r *Record) Header(key string) string {
	for _, header := range r.Headers {
		if header.Key == key {
			return header.Value
		}
	}
	return ""
}

// SetHeader adds a header. It suits schemas.Envelope.Headers.
func (r *Record) SetHeader(key, value string) { r.Headers = append(r.Headers, Header{key, value}) }

// size bounds the bytes that the record takes in a batch.
func (r *Record) size() int {
	size := 20 + len(r.Key) + len(r.Value)
	for _, header := range r.Headers {
		size += 8 + len(header.Key) + len(header.Value)
	}
	return size
}

func appendSized[T string | []byte](dst []byte, content T) []byte {
	return append(binary.AppendVarint(dst, int64(len(content))), content...)
}

// encodeBatch returns records as one batch.
func encodeBatch(records []Record, size int, millis int64) []byte {
	head := kmsg.RecordBatch{
		PartitionLeaderEpoch: -1, Magic: 2, LastOffsetDelta: int32(len(records) - 1), FirstTimestamp: millis, MaxTimestamp: millis,
		ProducerID: -1, ProducerEpoch: -1, FirstSequence: -1, NumRecords: int32(len(records)),
	}
	batch := head.AppendTo(make([]byte, 0, batchHeaderBytes+size))
	var one []byte
	for i := range records {
		record := &records[i]
		one = binary.AppendVarint(append(one[:0], 0, 0), int64(i)) // no attributes, and the batch's time
		if record.Key == nil {
			one = binary.AppendVarint(one, -1)
		} else {
			one = appendSized(one, record.Key)
		}
		one = binary.AppendVarint(appendSized(one, record.Value), int64(len(record.Headers)))
		for _, header := range record.Headers {
			one = appendSized(appendSized(one, header.Key), header.Value)
		}
		batch = appendSized(batch, one)
	}
	binary.BigEndian.PutUint32(batch[8:], uint32(len(batch)-batchPrefixBytes))
	binary.BigEndian.PutUint32(batch[batchChecksumAt:], crc32.Checksum(batch[batchCheckedFrom:], castagnoli))
	return batch
}

// cutBatch takes the first batch off data. It returns nil for one that the size of a fetch cut short.
func cutBatch(data []byte) (batch *kmsg.RecordBatch, rest []byte, err error) {
	if len(data) <= batchMagicAt {
		return nil, nil, nil
	}
	size := batchPrefixBytes + int64(binary.BigEndian.Uint32(data[8:]))
	if size > int64(len(data)) {
		return nil, nil, nil
	}
	if magic := data[batchMagicAt]; magic != 2 {
		return nil, nil, fmt.Errorf("its records have format %d, and only format 2 (Kafka 0.11 and later) is read", magic)
	}
	batch = new(kmsg.RecordBatch)
	if size < batchHeaderBytes || batch.ReadFrom(data[:size]) != nil || batch.LastOffsetDelta < 0 ||
		uint32(batch.CRC) != crc32.Checksum(data[batchCheckedFrom:size], castagnoli) {
		return nil, nil, errors.New("a batch of records does not match its checksum")
	}
	return batch, data[size:], nil
}

func termOf(batch *kmsg.RecordBatch) Term { return Term(max(0, batch.PartitionLeaderEpoch+1)) }

func unpack(batch *kmsg.RecordBatch) ([]byte, error) {
	compression := compress.Compression(batch.Attributes & codecMask)
	if compression == compress.None || batch.NumRecords == 0 {
		return batch.Records, nil
	}
	codec := compression.Codec()
	if codec == nil {
		return nil, fmt.Errorf("a batch of records has the unknown compression %d", compression)
	}
	reader := codec.NewReader(bytes.NewReader(batch.Records))
	defer func() { _ = reader.Close() }()
	var unpacked bytes.Buffer
	if _, err := unpacked.ReadFrom(io.LimitReader(reader, maxUnpackedBytes+1)); err != nil {
		return nil, fmt.Errorf("a batch of records cannot be unpacked: %w", err)
	}
	if unpacked.Len() > maxUnpackedBytes {
		return nil, fmt.Errorf("a batch of records unpacks to more than the limit of %d bytes", maxUnpackedBytes)
	}
	return unpacked.Bytes(), nil
}

// appendRecords appends a batch's records from an offset on. They point into data, its unpacked content.
func appendRecords(dst []Record, batch *kmsg.RecordBatch, data []byte, from int64) ([]Record, error) {
	all := fields{data: data}
	for range batch.NumRecords {
		one := fields{data: all.bytes()}
		one.take(1) // attributes
		record := Record{Millis: batch.FirstTimestamp + one.number(), Offset: batch.FirstOffset + one.number(), Term: termOf(batch)}
		record.Key, record.Value = one.bytes(), one.bytes()
		for n := one.number(); n > 0 && !one.broken; n-- {
			record.SetHeader(string(one.bytes()), string(one.bytes()))
		}
		if all.broken || one.broken {
			return dst, errors.New("a record is cut short")
		}
		if batch.Attributes&logAppendTimeFlag != 0 {
			record.Millis = batch.MaxTimestamp
		}
		if record.Offset >= from {
			dst = append(dst, record)
		}
	}
	return dst, nil
}

type fields struct {
	data   []byte
	broken bool
}

func (f *fields) number() int64 {
	n, width := binary.Varint(f.data)
	if width <= 0 {
		f.broken = true
		return 0
	}
	f.data = f.data[width:]
	return n
}

func (f *fields) take(n int64) (taken []byte) {
	if n > int64(len(f.data)) {
		f.broken = true
	} else if n >= 0 {
		taken, f.data = f.data[:n:n], f.data[n:]
	}
	return taken
}

func (f *fields) bytes() []byte { return f.take(f.number()) }
