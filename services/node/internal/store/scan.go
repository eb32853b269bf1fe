package store

import (
	"iter"

	"example.com/foresite/schemas"
)

// Holdings yields every item that is held or reserved throughout the loop, some perhaps twice, and may
// yield those that come or go meanwhile. The loop may call the store. An error ends it.
func (s *Store) Holdings() iter.Seq2[schemas.Holding, error] {
	return func(yield func(schemas.Holding, error) bool) {
		for _, filling := range s.reserved() {
			if !yield(filling, nil) {
				return
			}
		}
		err := s.eachCopy(func(r *record, _ slot) bool { return yield(schemas.Holding{Item: r.item, Size: r.size}, nil) })
		if err != nil {
			yield(schemas.Holding{}, err)
		}
	}
}

func (s *Store) reserved() (filling []schemas.Holding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.entries {
		if !e.complete {
			filling = append(filling, schemas.Holding{Item: e.item, Size: e.size})
		}
	}
	return filling
}

// eachCopy visits the lines in force, without the lock, while visit returns true. It reads on into the
// lines written meanwhile, since a renewal moves a copy there.
func (s *Store) eachCopy(visit func(r *record, held slot) bool) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scans++
	defer func() { s.scans-- }()
	file, goOn := s.index.file, true
	for from := int64(0); from < s.index.end && goOn && err == nil; {
		to := s.index.end
		s.mu.Unlock()
		_, err = scanLines(file, from, to, func(at int64, _ []byte, r *record) bool {
			if held, inForce := s.slotAt(r, at); inForce {
				goOn = visit(r, held)
			}
			return goOn
		})
		s.mu.Lock()
		from = to
	}
	return err
}

func (s *Store) slotAt(r *record, at int64) (held slot, inForce bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	held, has := s.copies[s.keyOf(r.item)]
	return held, has && held.at == at
}
