package sample

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const (
	payloadBytes = 184 // of a packet's 188
	counterCycle = 16

	programsPID, programMapPID, videoPID = 0, 0x1000, 0x100

	ticksPerSecond = 90_000
	// decodingTicks is how long before a frame is shown the stream's clock has it arrive.
	decodingTicks = ticksPerSecond / 2
)

// transportStream packs a segment's frames as MPEG-TS. Its packets' counters run on from the segment before.
func transportStream(index int, frames [][]byte) []byte {
	stream := table(programsPID, index, 0, []byte{0, 1, 0xe0 | programMapPID>>8, programMapPID & 0xff})
	const h264 = 0x1b
	video := []byte{0xe0 | videoPID>>8, videoPID & 0xff, 0xf0, 0} // with no descriptors
	stream = append(stream, table(programMapPID, index, 2, slices.Concat(video, []byte{h264}, video))...)
	counter := 0
	for i, frame := range frames {
		ticks := uint64(index*len(frames)+i) * ticksPerSecond / framesPerSecond
		rest, adaptation := append(frameHeader(ticks+decodingTicks), frame...), clockField(ticks, i == 0)
		if i == len(frames)-1 {
			// Zeros may follow a frame. These end the segment on a whole cycle of the counter.
			packets := counter + (len(adaptation)+len(rest)+payloadBytes-1)/payloadBytes
			rest = append(rest, make([]byte, (counterCycle-packets%counterCycle)%counterCycle*payloadBytes)...)
		}
		for starts := true; len(rest) > 0; starts = false {
			size := min(len(rest), payloadBytes-len(adaptation))
			stream = append(stream, packet(videoPID, counter, starts, adaptation, rest[:size])...)
			rest, adaptation = rest[size:], nil
			counter++
		}
	}
	return stream
}

// packet fills what the payload leaves free with an adaptation field.
func packet(pid, counter int, starts bool, adaptation, payload []byte) []byte {
	const startsUnit, hasPayload, hasAdaptation = 0x40, 0x10, 0x20
	header := []byte{0x47, byte(pid >> 8), byte(pid), hasPayload | byte(counter%counterCycle)}
	if starts {
		header[1] |= startsUnit
	}
	field := bytes.Repeat([]byte{0xff}, payloadBytes-len(payload))
	if len(field) > 0 {
		header[3] |= hasAdaptation
		copy(field, []byte{0, 0}) // no flags, unless the adaptation has some
		copy(field, adaptation)
		field[0] = byte(len(field) - 1)
	}
	return slices.Concat(header, field, payload)
}

// clockField is an adaptation field with the program's clock.
func clockField(ticks uint64, keyFrame bool) []byte {
	const hasClock, randomAccess, reserved = 0x10, 0x40, 0x7e00
	field := binary.BigEndian.AppendUint64(nil, ticks<<15|reserved)
	field[1] = hasClock
	if keyFrame {
		field[1] |= randomAccess
	}
	return field
}

// frameHeader starts a PES packet of video, of no stated length, with the time at which it is shown.
func frameHeader(ticks uint64) []byte {
	header := []byte{0, 0, 1, 0xe0, 0, 0, 0x80, 0x80, 5, 0x21 | byte(ticks>>29)}
	header = binary.BigEndian.AppendUint16(header, uint16(ticks>>14)|1)
	return binary.BigEndian.AppendUint16(header, uint16(ticks<<1)|1)
}

// table is a packet with one section, about program 1.
func table(pid, counter int, id byte, entries []byte) []byte {
	const restOfHeader, checksumBytes = 5, 4
	section := append([]byte{id, 0xb0, byte(restOfHeader + len(entries) + checksumBytes), 0, 1, 0xc1, 0, 0}, entries...)
	section = binary.BigEndian.AppendUint32(section, checksum(section))
	payload := bytes.Repeat([]byte{0xff}, payloadBytes)
	payload[0] = 0 // the section starts at once
	copy(payload[1:], section)
	return packet(pid, counter, true, nil, payload)
}

// checksum is MPEG's CRC-32, whose bits run the other way from those of hash/crc32.
func checksum(data []byte) uint32 {
	const polynomial = 0x04c11db7
	sum := ^uint32(0)
	for _, b := range data {
		sum ^= uint32(b) << 24
		for range 8 {
			sum = sum<<1 ^ sum>>31*polynomial
		}
	}
	return sum
}
