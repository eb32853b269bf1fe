// Package checkpoint keeps the services' state in the JetStream object store.
package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/klauspost/compress/s2"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/persist"
)

// A checkpoint is the line "foresite checkpoint 1", a line of JSON with the Header, the state as an
// S2 stream, and four bytes with the CRC-32 of all before them.
const (
	magic   = "foresite checkpoint "
	version = "1"
)

// Header says what a checkpoint is of.
type Header struct {
	// Log and Settings are as in schemas.Envelope. A checkpoint serves only where both match.
	Log      string `json:"log"`
	Settings string `json:"settings"`
	Epoch    int64  `json:"epoch"`
	// Next is the first offset of the log that the state does not cover.
	Next int64 `json:"next"`
	// Term is that of the record before Next, or zero.
	Term bus.Term `json:"term,omitempty"`
}

// Encoded is a checkpoint in pieces. One growing buffer would take up to three times the memory.
type Encoded [][]byte

func (e *Encoded) Write(piece []byte) (int, error) {
	*e = append(*e, bytes.Clone(piece))
	return len(piece), nil
}

// Len is its size in bytes.
func (e *Encoded) Len() (size int64) {
	for _, piece := range *e {
		size += int64(len(piece))
	}
	return size
}

// Encode returns a checkpoint of the states.
func Encode(header Header, states ...persist.State) (Encoded, error) {
	line, err := json.Marshal(header)
	if err != nil {
		return nil, err
	}
	out := Encoded{fmt.Appendf(nil, "%s%s\n%s\n", magic, version, line)}
	packer := s2.NewWriter(&out, s2.WriterConcurrency(1))
	if err := errors.Join(persist.Save(packer, states...), packer.Close()); err != nil {
		return nil, err
	}
	var sum uint32
	for _, piece := range out {
		sum = crc32.Update(sum, crc32.IEEETable, piece)
	}
	return append(out, binary.BigEndian.AppendUint32(nil, sum)), nil
}

// Checkpoint is one whose checksum holds.
type Checkpoint struct {
	Header
	state []byte
}

// Decode checks a checkpoint and reads its header.
func Decode(data []byte) (*Checkpoint, error) {
	end := len(data) - crc32.Size
	if end < len(magic) || !bytes.HasPrefix(data, []byte(magic)) {
		return nil, errors.New("it is not a checkpoint")
	}
	if crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, errors.New("it does not match its checksum")
	}
	found, rest, _ := bytes.Cut(data[len(magic):end], []byte("\n"))
	if string(found) != version {
		return nil, fmt.Errorf("it has version %.10q, and this build reads %s", found, version)
	}
	header, state, _ := bytes.Cut(rest, []byte("\n"))
	c := &Checkpoint{state: state}
	if err := json.Unmarshal(header, &c.Header); err != nil {
		return nil, fmt.Errorf("its header cannot be read: %w", err)
	}
	return c, nil
}

// Restore loads the checkpoint into freshly built states. After an error, discard them.
func (c *Checkpoint) Restore(states ...persist.State) error {
	return persist.Load(s2.NewReader(bytes.NewReader(c.state)), states...)
}
