package schemas

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// tableOverhead is more than the schema, the metadata and the padding of any table take.
const tableOverhead = 4 << 10

// Table converts rows of type R to and from Arrow messages. It is safe for concurrent use.
type Table[R any] struct {
	// Name is the Envelope.Table of its messages.
	Name   string
	Schema *arrow.Schema

	columns   []column[R]
	allocator memory.Allocator
	// preamble is the schema as an IPC stream opens with it.
	preamble []byte
}

func newTable[R any](name string, columns ...column[R]) *Table[R] {
	var fields []arrow.Field
	for _, c := range columns {
		fields = append(fields, c.field)
	}
	t := &Table[R]{Name: name, Schema: arrow.NewSchema(fields, nil), columns: columns, allocator: memory.DefaultAllocator}
	var empty bytes.Buffer
	_ = ipc.NewWriter(&empty, ipc.WithSchema(t.Schema)).Close() // a buffer takes every write
	t.preamble = bytes.TrimSuffix(empty.Bytes(), []byte(endOfStream))
	return t
}

// Encode writes rows as one or more messages of at most MaxTableBytes. It completes the envelope with
// the table's name, the parts and what describes each body.
func (t *Table[R]) Encode(envelope Envelope, rows []R) ([]Message, error) {
	return t.EncodeWithin(MaxTableBytes, envelope, rows)
}

// EncodeWithin is Encode for a bus that allows a body fewer bytes.
func (t *Table[R]) EncodeWithin(limit int, envelope Envelope, rows []R) ([]Message, error) {
	limit = min(limit, MaxTableBytes)
	var messages []Message
	for len(rows) > 0 || len(messages) == 0 {
		n, size := t.fit(rows, limit)
		if n == 0 && len(rows) > 0 {
			return nil, fmt.Errorf("a row of %s is larger than the limit of %d bytes", t.Name, limit)
		}
		body, err := t.write(rows[:n], size)
		if err != nil {
			return nil, err
		}
		envelope.Table, envelope.Part = t.Name, int64(len(messages))
		envelope.Rows, envelope.Bytes, envelope.Checksum = int64(n), int64(len(body)), int64(crc32.ChecksumIEEE(body))
		messages, rows = append(messages, Message{envelope, body}), rows[n:]
	}
	for i := range messages {
		messages[i].Parts = int64(len(messages))
	}
	return messages, nil
}

// fit returns how many of the rows fit in a message, and a bound on its size.
func (t *Table[R]) fit(rows []R, limit int) (n, size int) {
	fixed := 0
	var widths []func(*R) int
	for _, c := range t.columns {
		fixed += 4
		if c.field.Type.ID() == arrow.INT64 {
			fixed += 4
		}
		if c.width != nil {
			widths = append(widths, c.width)
		}
	}
	for size = tableOverhead; n < len(rows); n++ {
		next := size + fixed
		for _, width := range widths {
			next += width(&rows[n])
		}
		if next > limit {
			break
		}
		size = next
	}
	return n, size
}

func (t *Table[R]) write(rows []R, size int) ([]byte, error) {
	arrays := make([]arrow.Array, len(t.columns))
	for i, c := range t.columns {
		data := c.write(rows)
		arrays[i] = array.MakeFromData(data)
		data.Release()
		defer arrays[i].Release()
	}
	record := array.NewRecord(t.Schema, arrays, int64(len(rows)))
	defer record.Release()
	body := bytes.NewBuffer(make([]byte, 0, size))
	writer := ipc.NewWriter(body, ipc.WithSchema(t.Schema), ipc.WithAllocator(t.allocator))
	err := errors.Join(writer.Write(record), writer.Close())
	return body.Bytes(), err
}

// Decode appends a message's rows to dst. It refuses a body that is cut short, altered or of another
// schema, and allocates no more than the body's real size warrants.
func (t *Table[R]) Decode(dst []R, message Message) ([]R, error) {
	if message.Table != t.Name {
		return dst, fmt.Errorf("the message holds %.40q, not %s", message.Table, t.Name)
	}
	if err := message.Verify(); err != nil {
		return dst, err
	}
	rest, ok := bytes.CutPrefix(message.Body, t.preamble)
	if !ok {
		return dst, fmt.Errorf("the body does not open with the schema of %s, version %d", t.Name, Version)
	}
	if err := checkRecordBatch(rest, message.Rows); err != nil {
		return dst, err
	}
	grown := slices.Grow(dst, int(message.Rows))[:len(dst)+int(message.Rows)]
	if err := t.read(message.Body, grown[len(dst):]); err != nil {
		return dst, fmt.Errorf("bad Arrow body: %w", err)
	}
	return grown, nil
}

func (t *Table[R]) read(body []byte, rows []R) error {
	if len(rows) == 0 {
		return nil
	}
	reader, err := ipc.NewReader(bytes.NewReader(body), ipc.WithAllocator(t.allocator))
	if err != nil {
		return err
	}
	defer reader.Release()
	if !reader.Next() {
		return errors.Join(errors.New("its record batch cannot be read"), reader.Err())
	}
	for i, from := range reader.Record().Columns() {
		if from.Len() != len(rows) {
			return fmt.Errorf("column %s has %d rows of %d", t.columns[i].field.Name, from.Len(), len(rows))
		}
		if err := t.columns[i].read(from, rows); err != nil {
			return fmt.Errorf("column %s: %w", t.columns[i].field.Name, err)
		}
	}
	return nil
}
