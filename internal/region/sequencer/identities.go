package sequencer

import (
	"slices"
	"sort"
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/schemas"
)

// Limits on what is remembered to recognise duplicates.
const (
	rememberedIDs     = 500_000
	rememberedSources = 20_000
	rememberedGaps    = 256
)

// identities are those of the accepted events.
type identities struct {
	// IDs is a ring of hashes whose oldest entry is at Oldest.
	IDs     []uint64
	Oldest  int
	Sources map[string]*source

	ids map[uint64]struct{}
	// Events come in runs of one source, so the last one found is kept at hand.
	last     *source
	lastName string
}

type source struct {
	// Runs are the sequence numbers seen, in order. Concurrent sends may arrive out of order.
	Runs []run
	// Heard is the region's count of accepted events at this source's last.
	Heard int64
}

type run struct{ First, Last int64 }

func (d *identities) index() {
	d.ids = make(map[uint64]struct{}, len(d.IDs))
	for _, id := range d.IDs {
		d.ids[id] = struct{}{}
	}
	if d.Sources == nil {
		d.Sources = map[string]*source{}
	}
}

func (d *identities) seen(m *schemas.Event) bool {
	if m.ID != "" && d.hasID(hashID(m)) {
		return true
	}
	if from := d.source(m.Source); from != nil {
		at := from.find(m.Seq)
		return at < len(from.Runs) && from.Runs[at].First <= m.Seq
	}
	return false
}

func (d *identities) hasID(id uint64) bool {
	_, found := d.ids[id]
	return found
}

func (d *identities) source(name string) *source {
	if d.last == nil || name != d.lastName {
		d.last, d.lastName = d.Sources[name], name
	}
	return d.last
}

// hashID lets a start and its end share an ID.
func hashID(m *schemas.Event) uint64 {
	if m.Kind == schemas.KindEnd {
		return ^xxhash.Sum64String(m.ID)
	}
	return xxhash.Sum64String(m.ID)
}

func (d *identities) add(m *schemas.Event, accepted int64) {
	if m.ID != "" {
		d.addID(hashID(m))
	}
	if m.Source == "" {
		return
	}
	from := d.source(m.Source)
	if from == nil {
		d.forgetQuietSources()
		from = &source{}
		d.Sources[strings.Clone(m.Source)] = from
	}
	from.Heard = accepted
	from.add(m.Seq)
}

func (d *identities) addID(id uint64) {
	if len(d.IDs) < rememberedIDs {
		d.IDs = append(d.IDs, id)
	} else {
		delete(d.ids, d.IDs[d.Oldest])
		d.IDs[d.Oldest], d.Oldest = id, (d.Oldest+1)%rememberedIDs
	}
	d.ids[id] = struct{}{}
}

// forgetQuietSources drops the quieter half once there are too many.
func (d *identities) forgetQuietSources() {
	if len(d.Sources) < rememberedSources {
		return
	}
	heard := make([]int64, 0, len(d.Sources))
	for _, from := range d.Sources {
		heard = append(heard, from.Heard)
	}
	slices.Sort(heard)
	for name, from := range d.Sources {
		if from.Heard <= heard[len(heard)/2] {
			delete(d.Sources, name)
		}
	}
}

// find returns the first run that does not end before seq.
func (s *source) find(seq int64) int {
	if n := len(s.Runs); n == 0 || s.Runs[n-1].Last < seq {
		return n
	}
	return sort.Search(len(s.Runs), func(i int) bool { return s.Runs[i].Last >= seq })
}

func (s *source) add(seq int64) {
	at := s.find(seq)
	if at > 0 && s.Runs[at-1].Last == seq-1 {
		at--
		s.Runs[at].Last = seq
	} else {
		s.Runs = slices.Insert(s.Runs, at, run{seq, seq})
	}
	if at+1 < len(s.Runs) && s.Runs[at+1].First == seq+1 {
		s.join(at)
	}
	if len(s.Runs) > rememberedGaps {
		s.join(0) // the oldest gap is the least likely to be filled
	}
}

func (s *source) join(at int) {
	s.Runs[at].Last = s.Runs[at+1].Last
	s.Runs = slices.Delete(s.Runs, at+1, at+2)
}
