package model

import "example.com/foresite/internal/core/topology"

// Op is what a decision does.
type Op uint8

// The first five ops are the rows of a decision log. The rest only keep the router's view current.
const (
	Hit Op = iota
	Stream
	Fill
	Prefetch
	Evict
	// Adopt takes a copy that a node turned out to hold into the directory.
	Adopt
	// Forget drops a copy that a node turned out to lack from the directory.
	Forget
	// Close stops using a site as a source, because it is down or draining.
	Close
	// Open uses a site as a source again.
	Open
)

var opNames = [...]string{"hit", "stream", "fill", "prefetch", "evict", "adopt", "forget", "close", "open"}

func (o Op) String() string { return opNames[o] }

// ParseOp is the inverse of String.
func ParseOp(name string) (Op, bool) {
	for op, known := range opNames {
		if name == known {
			return Op(op), true
		}
	}
	return 0, false
}

// Serves reports whether the op answers a request. Every Start gets exactly one such decision.
func (o Op) Serves() bool { return o <= Fill }

// Logged reports whether the op belongs in a decision log.
func (o Op) Logged() bool { return o <= Evict }

// Commands reports whether a node must act on the op.
func (o Op) Commands() bool { return o >= Fill && o <= Evict }

// Decision is one step that the placer takes.
type Decision struct {
	// Offset is that of the event which the decision follows from.
	Offset int64
	Time   int64
	// Size is that of the whole item. For a Stream at a site that has a smaller copy, it is the copy's.
	Size int64
	// Path leads from the chosen source, for Stream, Fill and Prefetch.
	Path *topology.Path
	// Sequence counts the site's commands from 1, without gaps. It is zero for other ops.
	Sequence uint64
	Item     ItemID
	// Group, when not zero, joins the prefetches of one item at one time into a multicast.
	Group uint32
	Site  topology.SiteID
	Op    Op
}
