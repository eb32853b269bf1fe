package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

func buildFIFO(*settings) evictorFor {
	return func(r space) place.Evictor { return &fifo{newQueues(r, 1)} }
}

type fifo struct{ queues }

func (f *fifo) Stored(slot place.Slot, _ *model.Event) { f.push(0, slot) }
func (f *fifo) Victim(*model.Event) place.Slot         { return f.evictable(0) }
