package main

import (
	"slices"

	"example.com/foresite/schemas"
)

// snapshots joins the parts of each region's snapshots. Delivery is at least once, and a forecaster that
// takes over repeats some of its predecessor's work, so parts and whole snapshots can come twice.
type snapshots map[string]*region

type region struct {
	log string
	// done is the Through of the newest whole snapshot.
	done  int64
	parts map[snapshotID]map[int64][]schemas.Demand
}

type snapshotID struct{ epoch, through int64 }

// add returns a snapshot's rows when its last part has come, unless a newer one is already whole.
func (s snapshots) add(envelope schemas.Envelope, rows []schemas.Demand) ([]schemas.Demand, bool) {
	r := s[envelope.Region]
	if r == nil || r.log != envelope.Log { // offsets of different logs do not compare
		r = &region{log: envelope.Log, done: -1, parts: map[snapshotID]map[int64][]schemas.Demand{}}
		s[envelope.Region] = r
	}
	if !envelope.Snapshot || envelope.Through <= r.done {
		return nil, false
	}
	id := snapshotID{envelope.Epoch, envelope.Through}
	if r.parts[id] == nil {
		r.parts[id] = map[int64][]schemas.Demand{}
	}
	parts := r.parts[id]
	parts[envelope.Part] = rows
	if int64(len(parts)) < envelope.Parts {
		return nil, false
	}
	r.done = envelope.Through
	clear(r.parts)
	ordered := make([][]schemas.Demand, len(parts))
	for part := range ordered {
		ordered[part] = parts[int64(part)]
	}
	return slices.Concat(ordered...), true
}
