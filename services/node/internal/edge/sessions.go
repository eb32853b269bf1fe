package edge

import (
	"crypto/rand"
	"strconv"
	"sync/atomic"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
)

// briefBytes is the longest hit that is reported as one event, at its end. A longer one has a start
// and an end, so that the placer does not evict what is being watched.
const briefBytes = 8 << 20

// sessions names sessions so that no two runs of a node share a name.
type sessions struct {
	run  string
	last *atomic.Uint64
}

func newSessions() sessions { return sessions{rand.Text()[:8], new(atomic.Uint64)} }

func (s sessions) next() string { return s.run + strconv.FormatUint(s.last.Add(1), 36) }

// reportSession reports a request, and returns the function that reports its end.
func (c *Cache) reportSession(content *reading, length int64) (end func(sent int64)) {
	event := schemas.Event{Kind: schemas.KindRequest, Item: content.item, Size: content.meta.Size}
	event.Title, event.Segment = itemname.TitleBy(c.cfg.TitlePattern, content.item)
	// An event without bytes would stand for the whole item, so each reports at least one.
	if content.file != nil && content.file.Complete && length <= briefBytes {
		return func(sent int64) {
			event.Bytes = max(sent, 1)
			c.cfg.Report(event)
		}
	}
	event.Kind, event.Session = schemas.KindStart, c.sessions.next()
	c.cfg.Report(event)
	return func(sent int64) {
		c.cfg.Report(schemas.Event{Kind: schemas.KindEnd, Session: event.Session, Bytes: max(sent, 1)})
	}
}
