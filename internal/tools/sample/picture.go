package sample

// A picture is a grid of plain squares, each a macroblock of 16 by 16 pixels.
const columns, rows = 32, 18

type (
	colour  struct{ luma, blue, red byte }
	picture [rows * columns]colour
)

var white = colour{235, 128, 128}

// A digit is three squares wide and five high. Each octal figure below is one of its rows, from the top.
const digitColumns, digitRows = 3, 5

var digits = [10]uint16{0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717}

const colon = 0o02020

// draw shows a frame's time as MM:SS, above a square that moves one step with each frame.
func draw(background colour, frame int) *picture {
	const clockLeft, clockTop, trackRow = 6, 5, 13
	p := new(picture)
	for i := range p {
		p[i] = background
	}
	minutes, seconds := frame/framesPerSecond/60, frame/framesPerSecond%60
	for place, glyph := range []uint16{digits[minutes/10], digits[minutes%10], colon, digits[seconds/10], digits[seconds%10]} {
		p.stamp(glyph, clockLeft+place*(digitColumns+1), clockTop)
	}
	p[trackRow*columns+frame%columns] = white
	return p
}

func (p *picture) stamp(glyph uint16, left, top int) {
	const squares = digitColumns * digitRows
	for i := range squares {
		if glyph>>(squares-1-i)&1 == 1 {
			p[(top+i/digitColumns)*columns+left+i%digitColumns] = white
		}
	}
}
