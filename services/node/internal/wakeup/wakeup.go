// Package wakeup lets goroutines wait for a change of state that a mutex guards, and for a context too,
// which sync.Cond cannot.
package wakeup

// Signal costs nothing while nobody waits. Its methods need the state's lock.
type Signal struct{ waiting chan struct{} }

// Next returns a channel that closes at the next Raise.
func (s *Signal) Next() <-chan struct{} {
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

// Raise wakes all who wait.
func (s *Signal) Raise() {
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}
