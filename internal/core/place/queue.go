package place

import "example.com/foresite/internal/core/model"

// Queue is a doubly linked list of slots, oldest first. The zero value is empty. Its fields are
// exported only to be persisted.
type Queue struct {
	Links []QueueLink // by slot; entry zero joins the ends
	Count int
}

// QueueLink is a slot's place in a Queue.
type QueueLink struct {
	Older, Newer Slot
	In           bool
}

// Has reports whether the slot is in the queue.
func (q *Queue) Has(slot Slot) bool { return int(slot) < len(q.Links) && q.Links[slot].In }

// Oldest is the first slot, or zero.
func (q *Queue) Oldest() Slot {
	if q.Count == 0 {
		return 0
	}
	return q.Links[0].Newer
}

// Newer is the slot after one that is in the queue, or zero.
func (q *Queue) Newer(slot Slot) Slot { return q.Links[slot].Newer }

// Push makes a slot the newest, whether or not it was in the queue.
func (q *Queue) Push(slot Slot) {
	q.Remove(slot)
	link := model.At(&q.Links, slot)
	newest := q.Links[0].Older
	*link = QueueLink{Older: newest, In: true}
	q.Links[newest].Newer, q.Links[0].Older = slot, slot
	q.Count++
}

// Remove takes a slot out, if it is in.
func (q *Queue) Remove(slot Slot) {
	if !q.Has(slot) {
		return
	}
	link := q.Links[slot]
	q.Links[link.Older].Newer, q.Links[link.Newer].Older = link.Newer, link.Older
	q.Links[slot] = QueueLink{}
	q.Count--
}
