// Package trace reads and writes request histories. Its group holds all that gets requests into and out of
// files, real or synthetic, and knows nothing of caches.
package trace

import "example.com/foresite/internal/base/itemname"

// Request is one row of a canonical trace: a session. A zero number or an empty text is absent.
//
// Its strings may share memory with a large read buffer, so clone any that you keep for long.
type Request struct {
	Time     int64 // Unix seconds
	Item     string
	Site     string
	Size     int64 // bytes of the whole item, at least 1
	Bitrate  int64 // bits a second
	Duration int64 // seconds watched
	Bytes    int64 // bytes delivered, where the log says
	Offset   int64 // the first byte delivered, if Ranged
	Category string
	User     string
	// Title, Rendition and Segment are set only where they do not come from the item's name: see itemname.Given.
	Title, Rendition string
	Viewer           string // the player's id for its session, such as CMCD's sid
	Segment          int32
	// TitleFromPlayer says that Title is a player's content id.
	TitleFromPlayer bool
	// Empty says that no byte was delivered, and Ranged that a range was asked for. A zero cannot.
	Empty, Ranged bool
	Cache         CacheStatus
}

// Given is what the row says of its item beyond the name.
func (r *Request) Given() itemname.Given {
	return itemname.Given{Title: r.Title, Rendition: r.Rendition, Segment: r.Segment}
}

// CacheStatus is what the operator's own cache did.
type CacheStatus uint8

// The statuses.
const (
	CacheUnknown CacheStatus = iota
	CacheHit
	CacheMiss
)

// String is the status as a canonical trace spells it.
func (c CacheStatus) String() string { return [...]string{"", "hit", "miss"}[c] }

// Delivered is the number of bytes that the viewer received.
func (r *Request) Delivered() int64 {
	rest := r.Size - r.Offset
	switch {
	case r.Bytes > 0 || r.Empty:
		return min(r.Bytes, rest)
	case r.Bitrate > 0 && r.Duration > 0:
		return min(r.Bitrate*r.Duration/8, rest)
	}
	return rest
}

// Source yields requests in time order, ties in input order.
type Source interface {
	// Next returns the next requests, or io.EOF and none after the last.
	// The slice is valid until the next call, and the strings in it for good.
	Next() ([]Request, error)
}

// BufferReuser is a Source that can do less for a reader that interns the names anyway.
type BufferReuser interface {
	// ReuseBuffers must come before the first Next. The strings of a batch are then valid only until the
	// next, and the reader must give the counter every site and item at least once.
	ReuseBuffers() NameCounter
}

// NameCounter takes the names that a Source has yielded, for its summary. A name may come many times.
type NameCounter interface {
	Site(name string)
	Item(name string)
	// Part must come once for each request that has a title.
	Part(itemname.Part)
}
