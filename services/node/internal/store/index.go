package store

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strconv"
)

// The index is a text file that only grows, until it is compacted. Each line has columns parted by tabs:
//
//	CRC-32C of the rest, op, size, checksum, item, offset, head
//
// A later line for an item overrules the earlier ones, and a damaged line costs only its own item.
// A database would keep its pages in memory, or sync for each write.

// op is what a line says.
type op string

const (
	// heldInItems and heldInOther describe a complete copy, and name the folder of its file.
	heldInItems op = ItemsDir
	heldInOther op = otherDir
	dropped     op = "dropped"
	// synced says that all files written before a Unix second, which stands as the size, are on the disk.
	synced op = "synced"
)

// maxLineBytes is well above the longest name with the longest headers that a node accepts.
const maxLineBytes = 1 << 20

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum is the CRC-32C of some bytes. The zero value is unknown.
type Checksum struct {
	Sum   uint32
	Known bool
}

// Add is the checksum of the same bytes followed by more.
func (c Checksum) Add(p []byte) Checksum { return Checksum{crc32.Update(c.Sum, castagnoli, p), true} }

// Write makes a checksum the target of a copy.
func (c *Checksum) Write(p []byte) (int, error) {
	*c = c.Add(p)
	return len(p), nil
}

func (c Checksum) String() string {
	if !c.Known {
		return ""
	}
	return strconv.FormatUint(uint64(c.Sum), 16)
}

// ParseChecksum is the inverse of String. Other text is unknown.
func ParseChecksum(text string) Checksum {
	sum, err := strconv.ParseUint(text, 16, 32)
	if err != nil {
		return Checksum{}
	}
	return Checksum{uint32(sum), true}
}

// record is a line of the index.
type record struct {
	op       op
	size     int64
	checksum Checksum
	item     string
	// offset is where the item starts in its file.
	offset int64
	// head is left as text, since most readers of the index do not need it. It shares the line's memory.
	head []byte
}

const lineSumDigits = 8

func (r *record) line() []byte {
	rest := fmt.Appendf(nil, "\t%s\t%d\t%s\t%s\t%d\t%s", r.op, r.size, r.checksum, r.item, r.offset, r.head)
	return fmt.Appendf(nil, "%0*x%s\n", lineSumDigits, crc32.Checksum(rest, castagnoli), rest)
}

func parseRecord(line []byte) (r record, valid bool) {
	line, whole := bytes.CutSuffix(line, []byte("\n"))
	if !whole || len(line) <= lineSumDigits || ParseChecksum(string(line[:lineSumDigits])) != (Checksum{}).Add(line[lineSumDigits:]) {
		return r, false
	}
	var columns [5][]byte
	r.head = line[lineSumDigits+1:]
	for i := range columns {
		columns[i], r.head, _ = bytes.Cut(r.head, []byte("\t"))
	}
	size, sizeErr := strconv.ParseInt(string(columns[1]), 10, 64)
	offset, offsetErr := strconv.ParseInt(string(columns[4]), 10, 64)
	r.op, r.size, r.item, r.offset = op(columns[0]), size, string(columns[3]), offset
	if len(columns[2]) > 0 {
		r.checksum = ParseChecksum(string(columns[2]))
	}
	return r, sizeErr == nil && offsetErr == nil && size >= 0
}

// index is the open file. The store's lock guards it.
type index struct {
	file *os.File
	// end is the file's length, and live the bytes of the lines that describe a copy.
	end, live int64
}

// append leaves the end where it was after a failure, so that the next line replaces a torn one.
func (x *index) append(line []byte) (at int64, err error) {
	if _, err := x.file.WriteAt(line, x.end); err != nil {
		return 0, err
	}
	at = x.end
	x.end += int64(len(line))
	return at, nil
}

// scanLines visits the valid lines from one position of a file up to another, while visit returns true.
// It returns the position after the last whole line.
func scanLines(file *os.File, from, to int64, visit func(at int64, line []byte, r *record) bool) (int64, error) {
	lines := bufio.NewReaderSize(io.NewSectionReader(file, from, to-from), int(min(to-from, maxLineBytes)))
	var r record
	for at := from; ; {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, io.EOF) {
			return at, nil
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return at, err
		}
		var valid bool
		if r, valid = parseRecord(line); valid && !visit(at, line, &r) {
			return at, nil
		}
		at += int64(len(line))
	}
}
