package sequencer

import (
	"cmp"
	"container/heap"
	"math/bits"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer/sessiontable"
	"example.com/foresite/schemas"
)

// maxOpenSessions bounds memory. Beyond it, the session that is due first ends early.
const maxOpenSessions = 4_000_000

// never is a time by which every session is due.
const never = 1 << 62

type session struct {
	// Name is empty for a request that gave its duration.
	Name                        string
	Began, Size, Bitrate, Bytes int64
	// Run is that of the node which will end the session, or zero.
	Serial, Run uint64
	Item        model.ItemID
	Site        topology.SiteID
}

type sessions struct {
	Open model.Pool[model.SessionID, session]
	// Due keeps the entries of sessions that ended early. Their serial numbers tell them apart.
	Due    deadlines
	Serial uint64

	named *sessiontable.Table // the open sessions that have a name
}

func (s *sessions) index() {
	s.named = sessiontable.New(func(id model.SessionID) sessiontable.Key {
		open := &s.Open.Entries[id]
		return sessiontable.Key{Site: open.Site, Name: open.Name}
	})
	for id := range s.Open.Entries {
		if s.Open.Entries[id].Name != "" {
			s.named.Add(model.SessionID(id))
		}
	}
}

// find returns zero for a session that is not open.
func (s *sessions) find(site topology.SiteID, name string) model.SessionID {
	return s.named.Find(sessiontable.Key{Site: site, Name: name})
}

// takeDue returns the first session that is due by a time, or zero. Ties go by the order of starts.
func (s *sessions) takeDue(by int64) (model.SessionID, int64) {
	for len(s.Due) > 0 && s.Due[0].Time <= by {
		first := s.Due[0]
		heap.Pop(&s.Due)
		if s.Open.Entries[first.Session].Serial == first.Serial {
			return first.Session, first.Time
		}
	}
	return 0, 0
}

func (s *sessions) schedule(id model.SessionID, due int64) {
	if len(s.Due) > 2*s.Open.Len()+1024 {
		kept := s.Due[:0]
		for _, d := range s.Due {
			if s.Open.Entries[d.Session].Serial == d.Serial {
				kept = append(kept, d)
			}
		}
		s.Due = kept
		heap.Init(&s.Due)
	}
	s.Due = append(s.Due, deadline{due, s.Open.Entries[id].Serial, id})
	heap.Fix(&s.Due, len(s.Due)-1)
}

func (s *Sequencer) start(e timed) {
	m := e.Message
	open := session{Site: e.Site, Item: s.catalog.Intern(m.Item), Size: max(1, m.Size), Bitrate: m.Bitrate, Began: e.Time}
	due := e.Time + m.Duration
	if m.Kind == schemas.KindStart {
		if earlier := s.sessions.find(e.Site, m.Session); earlier != 0 {
			if was := s.sessions.Open.Entries[earlier]; was.Item == open.Item && was.Began == open.Began {
				s.counts.Accepted-- // it was sent twice, without an identity
				s.counts.Duplicates++
				return
			}
			s.endDue(earlier)
		}
		open.Name, open.Run = strings.Clone(m.Session), runOf(m)
		due = s.clock.Now + int64(s.options.MaxSession/time.Second)
	} else if !m.Empty {
		open.Bytes = s.delivered(&open, m.Bytes, m.Duration)
	}
	id := s.open(open, due)
	out := s.emit(model.Start, e.Site, nil)
	out.Item, out.Key, out.Size, out.Bitrate = open.Item, model.Key(m.Item), open.Size, m.Bitrate
	out.Session = id
	if id == 0 {
		out.Bytes = open.Bytes
	}
	part := s.names.Read(m.Item).Override(m.Item, givenBy(m))
	s.tracker.Start(out, &part, m.Viewer)
	out.Category, out.CategoryKey = s.catalog.Category(m.Category)
}

// givenBy passes over the title that nodes of the first releases gave, which was a rendition's folder. Today's
// name a rendition where a pattern has found the title.
func givenBy(m *schemas.Event) itemname.Given {
	if m.Rendition == "" && strings.HasPrefix(m.Source, schemas.NodeSource) && itemname.IsFolderOf(m.Title, m.Item) {
		return itemname.Given{}
	}
	return itemname.Given{Title: m.Title, Rendition: m.Rendition, Segment: int32(m.Segment)}
}

// open returns zero for a session that is over already.
func (s *Sequencer) open(open session, due int64) model.SessionID {
	if due <= s.clock.Now {
		return 0
	}
	if s.sessions.Open.Len() >= maxOpenSessions {
		if first, _ := s.sessions.takeDue(never); first != 0 {
			s.endDue(first)
		}
	}
	s.sessions.Serial++
	open.Serial = s.sessions.Serial
	id := s.sessions.Open.Add(open)
	if open.Name != "" {
		s.sessions.named.Add(id)
	}
	if open.Name == "" || !s.options.Verbatim {
		s.sessions.schedule(id, due)
	}
	return id
}

func (s *Sequencer) end(e timed) {
	id := s.sessions.find(e.Site, e.Message.Session)
	if id == 0 {
		s.counts.Unmatched++
		return
	}
	var bytes int64
	if !e.Message.Empty {
		open := &s.sessions.Open.Entries[id]
		bytes = s.delivered(open, e.Message.Bytes, max(1, e.Time-open.Began))
	}
	s.close(id, bytes)
}

// endDue ends a session for which no message did.
func (s *Sequencer) endDue(id model.SessionID) {
	open := &s.sessions.Open.Entries[id]
	if open.Name != "" {
		s.counts.Expired++
		open.Bytes = s.delivered(open, 0, max(1, s.clock.Now-open.Began))
	}
	s.close(id, open.Bytes)
}

// endRun ends the sessions that a dead node left open, which would keep their copies from eviction.
func (s *Sequencer) endRun(site topology.SiteID, run uint64) {
	if run == 0 {
		return
	}
	var left []model.SessionID
	entries := s.sessions.Open.Entries
	for id := range entries {
		if entries[id].Run == run && entries[id].Site == site {
			left = append(left, model.SessionID(id))
		}
	}
	slices.SortFunc(left, func(a, b model.SessionID) int { return cmp.Compare(entries[a].Serial, entries[b].Serial) })
	for _, id := range left {
		s.endDue(id)
	}
}

func (s *Sequencer) close(id model.SessionID, bytes int64) {
	open := &s.sessions.Open.Entries[id]
	out := s.emit(model.End, open.Site, nil)
	out.Session, out.Item, out.Size, out.Bytes = id, open.Item, open.Size, bytes
	s.tracker.End(out)
	if open.Name != "" {
		s.sessions.named.Remove(id)
	}
	s.sessions.Open.Remove(id)
}

// delivered is the bytes reported, else the bitrate over the seconds watched, else the whole item.
func (s *Sequencer) delivered(open *session, reported, seconds int64) int64 {
	if reported > 0 || s.options.Verbatim {
		return min(reported, open.Size)
	}
	if high, low := bits.Mul64(uint64(open.Bitrate), uint64(seconds)); high == 0 && low > 0 {
		return min(int64(low/8), open.Size)
	}
	return open.Size
}

type deadline struct {
	Time    int64
	Serial  uint64
	Session model.SessionID
}

// deadlines is a heap that is pushed to with heap.Fix and read at index zero, which boxes no values.
type deadlines []deadline

func (d *deadlines) Len() int      { return len(*d) }
func (d *deadlines) Swap(i, j int) { (*d)[i], (*d)[j] = (*d)[j], (*d)[i] }
func (d *deadlines) Push(any)      {}

func (d *deadlines) Pop() any {
	*d = (*d)[:len(*d)-1]
	return nil
}

func (d *deadlines) Less(i, j int) bool {
	a, b := &(*d)[i], &(*d)[j]
	return a.Time < b.Time || (a.Time == b.Time && a.Serial < b.Serial)
}
