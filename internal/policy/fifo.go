package policy

import (
	"example.com/foresite/internal/core"
	"example.com/foresite/internal/place"
)

func buildFIFO(*settings) evictorFor {
	return func(r room) place.Evictor { return &fifo{newLines(r, 1)} }
}

type fifo struct{ lines }

func (f *fifo) Stored(slot place.Slot, _ *core.Event) { f.push(0, slot) }
func (f *fifo) Victim(*core.Event) place.Slot         { return f.evictable(0) }
