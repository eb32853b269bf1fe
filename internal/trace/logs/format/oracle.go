package format

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
)

// looksLikeOracle reports whether a file starts with oracleGeneral records. They have no signature,
// but the position of the next access is a small number in eight bytes, which no text spells.
func looksLikeOracle(head []byte) bool {
	sized := false
	for ; len(head) >= trace.OracleBytes; head = head[trace.OracleBytes:] {
		record := trace.DecodeOracle(head)
		if record.Next != math.MaxInt64 && (record.Next < -2 || record.Next > 1<<40) {
			return false
		}
		sized = sized || record.Size > 0
	}
	return sized
}

// oracle reads libCacheSim's oracleGeneral records.
type oracle struct {
	file   io.Reader
	record [trace.OracleBytes]byte
	count  int64
}

func (o *oracle) next(row *Row) error {
	if n, err := io.ReadFull(o.file, o.record[:]); errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: record %d has %d of its %d bytes", textfile.ErrTruncated, o.count+1, n, trace.OracleBytes)
	} else if err != nil {
		return err
	}
	o.count++
	record := trace.DecodeOracle(o.record[:])
	*row = Row{Line: o.count, Request: trace.Request{Time: int64(record.Time), Item: strconv.FormatUint(record.ID, 10), Size: int64(record.Size)}}
	return nil
}
