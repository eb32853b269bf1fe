package sample

import (
	"bytes"
	"math/bits"
	"slices"
)

// This writes the least of H.264's Constrained Baseline profile that makes a film: a macroblock is either raw
// samples (I_PCM) or as it was in the frame before (P_Skip). The encoders that exist for Go need a C compiler.

// The first bytes of NAL units.
const (
	nalSlice     = 0x41
	nalKeySlice  = 0x65
	nalSequence  = 0x67
	nalPicture   = 0x68
	nalDelimiter = 0x09
)

// frameNumberBits has room for the frames of a segment.
const frameNumberBits = 8

// unit is a NAL unit's payload while it is written.
type unit struct {
	data []byte
	free int // bits of the last byte
}

func (u *unit) put(value uint, width int) {
	for bit := width - 1; bit >= 0; bit-- {
		if u.free == 0 {
			u.data, u.free = append(u.data, 0), 8
		}
		u.free--
		u.data[len(u.data)-1] |= byte(value>>bit&1) << u.free
	}
}

// golomb writes Exp-Golomb codes. Zero has the same code with and without a sign.
func (u *unit) golomb(values ...uint) {
	for _, value := range values {
		u.put(value+1, 2*bits.Len(value+1)-1)
	}
}

// samples writes a plain macroblock, from the next whole byte.
func (u *unit) samples(c colour) {
	u.free = 0
	u.data = append(u.data, bytes.Repeat([]byte{c.luma}, 16*16)...)
	u.data = append(u.data, bytes.Repeat([]byte{c.blue}, 8*8)...)
	u.data = append(u.data, bytes.Repeat([]byte{c.red}, 8*8)...)
}

// finish adds the start code. Nothing needs escaping, since no sample is zero and no field has 16 zero bits in a row.
func (u *unit) finish(header byte) []byte {
	u.put(1, 1)
	return append([]byte{0, 0, 0, 1, header}, u.data...)
}

func delimiter() []byte {
	var u unit
	u.put(1, 3) // I and P slices may follow
	return u.finish(nalDelimiter)
}

func sequenceParameters() []byte {
	// Level 4.1 is the lowest that allows a key frame of this size without compression.
	const baseline, constrained, level = 66, 0xc0, 41
	u := unit{data: []byte{baseline, constrained, level}}
	u.golomb(0, frameNumberBits-4, 2, 1) // its id; frames are shown as decoded; one reference frame
	u.put(0, 1)                          // no gaps in frame numbers
	u.golomb(columns-1, rows-1)
	u.put(0b1100, 4) // whole frames, 8x8 inference, no cropping, no usability information
	return u.finish(nalSequence)
}

func pictureParameters() []byte {
	var u unit
	u.golomb(0, 0)    // its id and the sequence's
	u.put(0, 2)       // CAVLC, no field order
	u.golomb(0, 0, 0) // one slice group, one entry in each reference list
	u.put(0, 3)       // no weighted prediction
	u.golomb(0, 0, 0) // default quantisers
	u.put(0b100, 3)   // slices control deblocking
	return u.finish(nalPicture)
}

func keyFrame(p *picture) []byte {
	const intraSlice, rawMacroblock = 7, 25
	var u unit
	u.golomb(0, intraSlice, 0)
	u.put(0, frameNumberBits)
	u.golomb(0)    // the key frame's id
	u.put(0, 2)    // a short-term reference
	u.golomb(0, 1) // the default quantiser, no deblocking
	for _, c := range p {
		u.golomb(rawMacroblock)
		u.samples(c)
	}
	return slices.Concat(delimiter(), sequenceParameters(), pictureParameters(), u.finish(nalKeySlice))
}

// changeFrame holds the squares that differ. Its number counts from the last key frame.
func changeFrame(number int, last, next *picture) []byte {
	const predictedSlice, rawMacroblock = 5, 30
	var u unit
	u.golomb(0, predictedSlice, 0)
	u.put(uint(number), frameNumberBits)
	u.put(0, 3)    // the frame before is the reference
	u.golomb(0, 1) // the default quantiser, no deblocking
	var skipped uint
	for i, c := range next {
		if c == last[i] {
			skipped++
			continue
		}
		u.golomb(skipped, rawMacroblock)
		u.samples(c)
		skipped = 0
	}
	if skipped > 0 {
		u.golomb(skipped)
	}
	return slices.Concat(delimiter(), u.finish(nalSlice))
}
