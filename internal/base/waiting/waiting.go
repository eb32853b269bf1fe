// Package waiting lets code that blocks say what for, to whoever watches over the work of its context.
package waiting

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Cause is what some work waits for. It labels metrics, so there are few.
type Cause string

// The causes.
const (
	Kafka Cause = "kafka"
	NATS  Cause = "nats"
	// Transaction is another producer's, which is still open.
	Transaction Cause = "transaction"
	// Forecaster is the penalties that a placer needs.
	Forecaster Cause = "forecaster"
	// History is the learning of past requests.
	History Cause = "history"
	// Restart is the pause after a failure.
	Restart Cause = "restart"
	// Work stands where nothing is noted: the process is busy, or hangs.
	Work Cause = "work"
)

// Reason is a cause with a sentence for the operator.
type Reason struct {
	Cause  Cause  `json:"cause"`
	Detail string `json:"detail"`
}

// Notes are the waits under way in some work. They are safe for concurrent use.
type Notes struct {
	mu   sync.Mutex
	open []*Note
}

// Note is one wait. The zero value has not begun.
type Note struct {
	notes  *Notes
	reason Reason
	began  time.Time
}

type notesKey struct{}

// Watch returns a context whose waits go into the notes.
func (n *Notes) Watch(ctx context.Context) context.Context {
	return context.WithValue(ctx, notesKey{}, n)
}

// Unwatched returns a context whose waits hold no watched work up.
func Unwatched(ctx context.Context) context.Context {
	return (*Notes)(nil).Watch(ctx)
}

// routine is longer than a request to a healthy broker takes, even a fetch that waits for records.
const routine = 2 * time.Second

// Latest is the innermost wait that has lasted longer than is routine, or else the innermost of all.
func (n *Notes) Latest() (_ Reason, found bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.open) == 0 {
		return Reason{}, false
	}
	for _, note := range slices.Backward(n.open) {
		if time.Since(note.began) > routine {
			return note.reason, true
		}
	}
	return n.open[len(n.open)-1].reason, true
}

// Set begins the wait, or changes its reason. It does nothing in a context that nobody watches.
func (w *Note) Set(ctx context.Context, cause Cause, detail string) {
	notes, _ := ctx.Value(notesKey{}).(*Notes)
	if notes == nil {
		return
	}
	notes.mu.Lock()
	defer notes.mu.Unlock()
	if w.notes == nil {
		w.notes, w.began = notes, time.Now()
		notes.open = append(notes.open, w)
	}
	w.reason = Reason{cause, detail}
}

// End ends the wait, if it has begun.
func (w *Note) End() {
	notes := w.notes
	if notes == nil {
		return
	}
	notes.mu.Lock()
	defer notes.mu.Unlock()
	notes.open = slices.DeleteFunc(notes.open, func(open *Note) bool { return open == w })
	w.notes = nil
}
