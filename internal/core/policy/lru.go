package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

func buildLRU(*settings) evictorFor {
	return func(r space) place.Evictor { return &lru{fifo{newQueues(r, 1)}} }
}

// lru stores every miss that it can make room for. It is a queue in which a hit goes to the back.
type lru struct{ fifo }

func (l *lru) Hit(slot place.Slot, _ *model.Event) { l.push(0, slot) }
