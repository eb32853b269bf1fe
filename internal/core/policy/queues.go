package policy

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// space is what an evictor manages: a whole site, or a division of one.
type space struct {
	*place.Cache
	capacity func() int64
}

// evictorFor builds an evictor that can run a whole site or a division.
type evictorFor func(space) place.Evictor

func (build evictorFor) builders() builders {
	return perSite(func(cache *place.Cache) place.Evictor { return build(space{cache, cache.Capacity}) })
}

func (r space) share(fraction float64) int64 { return int64(fraction * float64(r.capacity())) }

// queues keeps each copy in one of several queues, oldest first. Embedded in an Evictor it supplies
// every method but Stored and Victim.
//
// A locked copy that reaches the front steps aside, and keeps its turn for when it is unlocked. So
// the work for a miss does not grow with the number of viewers.
type queues struct {
	place.Defaults
	space
	state struct {
		Members []queueMember // by slot
		Lines   []queue       // this field and Line keep the names that checkpoints have
		Places  heap.Places
		Ticks   uint64
	}
	neighbours []place.Slot // scratch of Preload
}

type queueMember struct {
	Older, Newer place.Slot
	Joined       uint64 // zero for a slot in no queue
	Line         uint8
	// Uses is the policy's own counter. It is zero for a new copy.
	Uses  uint8
	Aside bool
}

type queue struct {
	Oldest, Newest place.Slot
	Bytes          int64
	// Returned holds the copies that stepped aside and were then unlocked. They go before the rest.
	Returned heap.Heap
}

func newQueues(r space, count int) queues {
	l := queues{space: r}
	l.state.Lines = make([]queue, count)
	return l
}

func (l *queues) member(slot place.Slot) *queueMember { return &l.state.Members[slot] }
func (l *queues) queueOf(slot place.Slot) int         { return int(l.member(slot).Line) }
func (l *queues) bytes(in int) int64                  { return l.state.Lines[in].Bytes }

// push makes a copy the newest of a queue, wherever it was.
func (l *queues) push(to int, slot place.Slot) {
	m, q := model.At(&l.state.Members, slot), &l.state.Lines[to]
	if m.Joined != 0 {
		l.stepAside(slot)
	}
	if m.Joined == 0 || int(m.Line) != to {
		size := l.Copy(slot).Size
		q.Bytes += size
		if m.Joined != 0 {
			l.state.Lines[m.Line].Bytes -= size
		}
	}
	l.state.Ticks++
	m.Older, m.Newer, m.Joined, m.Line, m.Aside = q.Newest, 0, l.state.Ticks, uint8(to), false
	if q.Newest == 0 {
		q.Oldest = slot
	} else {
		l.member(q.Newest).Newer = slot
	}
	q.Newest = slot
}

// Preload implements place.Preloader. A hit also changes a copy's neighbours.
func (l *queues) Preload(slots []place.Slot) {
	members := l.state.Members
	cpucache.Load(members, slots)
	l.neighbours = l.neighbours[:0]
	for _, slot := range slots {
		if int(slot) < len(members) {
			l.neighbours = append(l.neighbours, members[slot].Older, members[slot].Newer)
		}
	}
	cpucache.Load(members, l.neighbours)
}

// front is the oldest copy of a queue that has not stepped aside, or zero. It may be locked.
func (l *queues) front(of int) place.Slot {
	q := &l.state.Lines[of]
	if len(q.Returned) > 0 {
		return place.Slot(q.Returned[0].ID)
	}
	return q.Oldest
}

// evictable is the oldest unlocked copy of the first of the given queues that has one, or zero.
func (l *queues) evictable(order ...int) place.Slot {
	for _, of := range order {
		for slot := l.front(of); slot != 0; slot = l.front(of) {
			if !l.Locked(slot) {
				return slot
			}
			l.stepAside(slot)
		}
	}
	return 0
}

// spill moves the oldest copies of a queue to the back of another until it is within a limit.
func (l *queues) spill(from, to int, limit int64) {
	for l.bytes(from) > limit && l.front(from) != 0 {
		l.push(to, l.front(from))
	}
}

func (l *queues) stepAside(slot place.Slot) {
	m := l.member(slot)
	q := &l.state.Lines[m.Line]
	if m.Aside {
		q.Returned.Remove(l.state.Places, int32(slot))
		return
	}
	if m.Older == 0 {
		q.Oldest = m.Newer
	} else {
		l.member(m.Older).Newer = m.Newer
	}
	if m.Newer == 0 {
		q.Newest = m.Older
	} else {
		l.member(m.Newer).Older = m.Older
	}
	m.Older, m.Newer, m.Aside = 0, 0, true
}

func (l *queues) Removed(slot place.Slot) {
	if m := l.member(slot); m.Joined != 0 {
		l.stepAside(slot)
		l.state.Lines[m.Line].Bytes -= l.Copy(slot).Size
		*m = queueMember{}
	}
}

func (l *queues) Unlocked(slot place.Slot) {
	if m := l.member(slot); m.Aside {
		l.state.Lines[m.Line].Returned.Set(&l.state.Places, heap.Entry{Tie: m.Joined, ID: int32(slot)})
	}
}

func (l *queues) Persist(c *persist.Codec) { persist.Value(c, &l.state) }
