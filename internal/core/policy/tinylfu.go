package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildTinyLFU(s *settings) builders {
	window := s.number("window", 0, 0, 0.99, "share of the cache that takes every miss; W-TinyLFU has 0.01; with 0, a rejected miss is streamed")
	protected := s.number("protected", 0.8, 0, 1, "share of the main cache for copies that have been hit")
	sample := s.count("sample", 32, 1, 1000, "counts are halved after this many requests for each copy held")
	return evictorFor(func(r space) place.Evictor {
		return &tinyLFU{queues: newQueues(r, 3), window: window, protected: protected, sample: sample}
	}).builders()
}

const (
	windowLine = iota
	probationLine
	protectedLine
)

// tinyLFU lets an item into a segmented LRU only if it has been asked for more often than the victim.
type tinyLFU struct {
	queues
	window, protected float64
	sample            int
	counts            sketch
}

func (t *tinyLFU) Missed(e *model.Event) { t.counts.add(e.Key, t.Len(), t.sample) }

func (t *tinyLFU) Hit(slot place.Slot, e *model.Event) {
	t.counts.add(e.Key, t.Len(), t.sample)
	if t.queueOf(slot) == windowLine {
		t.push(windowLine, slot)
		return
	}
	t.push(protectedLine, slot)
	t.spill(protectedLine, probationLine, t.share((1-t.window)*t.protected))
}

func (t *tinyLFU) Wants(e *model.Event) bool {
	if t.window > 0 || e.Size <= t.Free() {
		return true
	}
	victim := t.evictable(probationLine, protectedLine)
	requests, bar := float64(t.counts.estimate(e.Key)), float64(t.counts.estimate(t.Copy(victim).Key))
	t.Rival(victim, bar)
	return t.Tested(testRequests, requests, bar, requests > bar)
}

func (t *tinyLFU) beats(key uint64, victim place.Slot) bool {
	return t.counts.estimate(key) > t.counts.estimate(t.Copy(victim).Key)
}

func (t *tinyLFU) Stored(slot place.Slot, _ *model.Event) {
	if t.window == 0 {
		t.push(probationLine, slot)
		return
	}
	t.push(windowLine, slot)
	t.spill(windowLine, probationLine, max(t.share(t.window), t.Copy(slot).Size))
}

// Victim is the loser of a contest between the copy that must leave the window and the main cache's oldest.
func (t *tinyLFU) Victim(e *model.Event) place.Slot {
	victim, candidate := t.evictable(probationLine, protectedLine), t.evictable(windowLine)
	switch {
	case victim == 0:
		return candidate
	case candidate == 0 || t.bytes(windowLine)+e.Size <= t.share(t.window):
		return victim
	case t.beats(t.Copy(candidate).Key, victim):
		t.push(probationLine, candidate)
		return victim
	}
	return candidate
}

func (t *tinyLFU) Persist(c *persist.Codec) {
	t.queues.Persist(c)
	persist.Value(c, &t.counts)
}
