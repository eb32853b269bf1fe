package edge

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/base/cmcd"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/httpcache"
)

const (
	// briefBytes is the longest hit that is reported as one event, at its end. A longer one has a start
	// and an end, so that the placer does not evict what is being watched.
	briefBytes = 8 << 20
	// lastingTime is the least lifetime for which a playlist is worth writing to flash. A live one stays in memory.
	lastingTime = time.Minute
)

// naming says which items an answer is reported as, and so may be stored as.
type naming int

const (
	notStored naming = iota
	inMemory
	asWhole
	asSlices
)

func (c *Cache) namingOf(r *reading, answer httpcache.Answer) naming {
	size := r.head.Size
	switch {
	case r.head.Lifetime(lastingTime) < lastingTime && r.head.IsPlaylist(r.file):
		return inMemory
	case size <= c.sliceBytes() || len(answer.Spans) == 0 || c.cfg.Store.Has(r.file):
		return asWhole
	case r.inSlices && r.head.Joinable() && !c.unjoinable.has(r.file) && c.cfg.Slice > 0:
		return asSlices
	}
	cost := answer.Spans[0].Length()
	if r.opening.IgnoresRanges {
		cost = answer.Spans[0].End
	}
	if c.cfg.Slice > 0 && cost < size/2 { // a probe must not cost the whole file
		return notStored
	}
	return asWhole
}

// sessions names sessions so that no two runs of a node share a name.
type sessions struct {
	run  string
	last *atomic.Uint64
}

func newSessions() sessions { return sessions{rand.Text()[:8], new(atomic.Uint64)} }

func (s sessions) next() string { return s.run + strconv.FormatUint(s.last.Add(1), 36) }

// partReader lets requests share what has been learnt of names.
type partReader struct {
	mu     sync.Mutex
	reader itemname.Reader
}

func (p *partReader) read(item string, given itemname.Given) itemname.Part {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.reader.Read(item).Override(item, given)
}

// viewerOf is the player's id for its session, if it sends one. Its content id is not taken: a viewer could
// name a pinned title with it.
func viewerOf(r *http.Request) string {
	if report := r.Header[cmcd.Header]; report != nil {
		return cmcd.Parse(report[0]).Session
	}
	if id := r.Header["X-Playback-Session-Id"]; id != nil { // Apple's players
		return cmcd.ID(id[0])
	}
	return cmcd.FromQuery(r.URL.RawQuery).Session
}

// session is a request for one item that is being served.
type session struct {
	// content is nil if nothing is reported.
	content *reading
	// event is what the end will report.
	event schemas.Event
}

// reportSession reports the start of a request for a span that lies in one item.
func (r *reading) reportSession(as naming, span httpcache.Span) session {
	if as != asWhole && as != asSlices {
		return session{}
	}
	c := r.cache
	event := schemas.Event{Kind: schemas.KindRequest, Item: r.file, Size: r.head.Size}
	var given itemname.Given
	if as == asSlices {
		slice := c.sliceAt(span.Start)
		event.Item, event.Size = c.sliceName(r.file, span.Start), min(slice.End, r.head.Size)-slice.Start
	} else {
		given = itemname.Match(c.cfg.TitlePattern, r.file)
	}
	found := c.parts.read(event.Item, given).Given()
	event.Title, event.Segment = found.Title, int64(found.Segment)
	if given != (itemname.Given{}) && found.Title != "" { // with a rendition, the services take the title as it is
		event.Rendition = cmp.Or(found.Rendition, "main")
	}
	if found.Title != "" && r.request != nil {
		event.Viewer = viewerOf(r.request)
	}
	isBrief := r.window == nil && r.copy != nil && r.copy.Complete && span.Length() <= briefBytes
	if isBrief || event.Size == httpcache.UnknownSize {
		return session{r, event}
	}
	event.Kind, event.Session = schemas.KindStart, c.sessions.next()
	c.cfg.Report(event)
	return session{r, schemas.Event{Kind: schemas.KindEnd, Session: event.Session}}
}

func (s *session) end(sent int64) {
	if s.content == nil {
		return
	}
	s.event.Bytes = max(sent, 1) // to an older placer, an event without bytes stands for the whole item
	if s.event.Size != httpcache.UnknownSize {
		s.content.cache.cfg.Report(s.event)
		return
	}
	// The placer needs the size, which only the end of a chunked answer tells.
	s.event.Size = s.content.head.Size
	if s.event.Size > 0 {
		s.content.cache.cfg.Report(s.event)
	}
}
