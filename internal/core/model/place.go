package model

// Place is where an item lies in its title, and how the viewer who asks for it got there.
type Place struct {
	// Segment counts from 1, whether the names hold numbers or timestamps. It is zero for an item without a position.
	Segment int32
	// From is the segment that the viewer was in before, or zero for one who is new or has sought.
	From int32
	// Rendition is a hash of the rendition's name, which a float32 holds exactly.
	Rendition uint32
	Move      Move
}

// Move says what a request for a segment means for the viewers under way.
type Move uint8

// The moves.
const (
	// Whole is for an item that is forecast by itself: it has no position, or its title is not played in order.
	Whole Move = iota
	// Begins starts a viewing of the title. These are the sessions that the forecaster counts.
	Begins
	// Seeks goes on with a viewing somewhere else.
	Seeks
	// Advances takes a viewer to the next segment.
	Advances
	// Repeats asks for more of the item that the viewer asked for last.
	Repeats
	// Accompanies moves nobody. It is the sound that goes with the picture, or a copy that no viewer asked for.
	Accompanies
)

// IsSegment reports whether the item is forecast through its title.
func (p Place) IsSegment() bool { return p.Move != Whole }

// Continues reports whether the viewer has had an earlier segment.
func (p Place) Continues() bool { return p.Segment > 1 && p.Move != Begins }

// RenditionKey is the hash of a rendition's name that a Place carries.
func RenditionKey(name string) uint32 {
	const float32Digits = 24
	return uint32(Key(name) >> (64 - float32Digits))
}

// StartsSession reports whether a Start is a viewer's first request for a title, or one for an item that stands alone.
func (e *Event) StartsSession() bool { return e.Move == Begins || (e.Move == Whole && !e.Ancillary) }

// Subject is what a Start counts as one more request for: the item, or the title that a viewer begins.
// It is zero for a request that only goes on with a viewing.
func (e *Event) Subject() ItemID {
	switch e.Move {
	case Whole:
		return e.Item
	case Begins:
		return e.Title
	default:
		return 0
	}
}
