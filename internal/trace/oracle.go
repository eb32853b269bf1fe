package trace

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// OracleBytes is the length of an OracleRecord in a file.
const OracleBytes = 24

// OracleRecord is a request in libCacheSim's oracleGeneral format.
type OracleRecord struct {
	Time uint32
	ID   uint64
	Size uint32
	// Next is the position, from 1, of the next request for the object, or -1.
	Next int64
}

var little = binary.LittleEndian

// DecodeOracle reads the record that data starts with.
func DecodeOracle(data []byte) OracleRecord {
	return OracleRecord{little.Uint32(data), little.Uint64(data[4:]), little.Uint32(data[12:]), int64(little.Uint64(data[16:]))}
}

func (r OracleRecord) encode(data []byte) {
	little.PutUint32(data, r.Time)
	little.PutUint64(data[4:], r.ID)
	little.PutUint32(data[12:], r.Size)
	little.PutUint64(data[16:], uint64(r.Next))
}

// Scratch is an empty file to work in.
type Scratch interface {
	io.Writer
	io.ReaderAt
	io.WriterAt
}

// WriteOracle writes a source as oracleGeneral, with sizes counted in units of so many bytes, rounded
// up. Each record points to a later one, so they are linked in scratch before any is written out.
func WriteOracle(w io.Writer, source Source, unit int64, scratch Scratch) error {
	var count int64
	var data [OracleBytes]byte
	unlinked := bufio.NewWriter(scratch)
	err := Each(source, func(batch []Request) error {
		for i := range batch {
			record, err := oracleRecord(&batch[i], unit)
			if err != nil {
				return err
			}
			record.encode(data[:])
			_, _ = unlinked.Write(data[:]) // Flush reports it
		}
		count += int64(len(batch))
		return unlinked.Flush()
	})
	if err == nil {
		err = linkOracle(scratch, count)
	}
	if err == nil {
		_, err = io.Copy(w, io.NewSectionReader(scratch, 0, count*OracleBytes))
	}
	return err
}

func oracleRecord(r *Request, unit int64) (OracleRecord, error) {
	size := (r.Size-1)/unit + 1
	switch {
	case r.Time > math.MaxUint32:
		return OracleRecord{}, fmt.Errorf("the time %d is past the last that oracleGeneral holds, in 2106", r.Time)
	case size > math.MaxUint32:
		return OracleRecord{}, fmt.Errorf("%q has %d bytes, more than the 32 bits of oracleGeneral hold: count in a larger --size-unit, such as 1KB", r.Item, r.Size)
	}
	id := xxhash.Sum64String(r.Item)
	if first := r.Item[0]; r.Item == "0" || ('1' <= first && first <= '9') {
		if number, err := strconv.ParseUint(r.Item, 10, 64); err == nil {
			id = number
		}
	}
	return OracleRecord{Time: uint32(r.Time), ID: id, Size: uint32(size)}, nil
}

func linkOracle(scratch Scratch, count int64) error {
	const chunkRecords = 1 << 14
	later := map[uint64]int64{}
	buffer := make([]byte, chunkRecords*OracleBytes)
	for end := count; end > 0; end -= chunkRecords {
		start := max(0, end-chunkRecords)
		chunk := buffer[:(end-start)*OracleBytes]
		if _, err := scratch.ReadAt(chunk, start*OracleBytes); err != nil {
			return err
		}
		for position := end; position > start; position-- {
			data := chunk[(position-1-start)*OracleBytes:]
			record := DecodeOracle(data)
			record.Next = later[record.ID]
			if record.Next == 0 {
				record.Next = -1
			}
			later[record.ID] = position
			record.encode(data)
		}
		if _, err := scratch.WriteAt(chunk, start*OracleBytes); err != nil {
			return err
		}
	}
	return nil
}
