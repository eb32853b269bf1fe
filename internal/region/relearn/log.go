package relearn

import (
	"context"
	"errors"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// Log is the part of a partition that is read.
type Log struct {
	Topic     *bus.Topic
	Partition int
	// The offsets from Begin up to End are read, as far as retention has left them.
	Begin, End int64
	// Owns reports whether a record is the region's.
	Owns func(*bus.Record) bool
	// Topology is the one in force at End. Events of sites that it lacks are left out.
	Topology *topology.Topology
	Sequence sequencer.Options
	// Until is the region's clock at End. Later events count as of then.
	Until int64
	// Progress, if set, hears now and then what share of the work is done.
	Progress func(share float64)
}

// message is a record that teaches something, with its place in time.
type message struct {
	time, offset, arrival int64
	value                 []byte
}

// cursor reads a log's messages in the order of their offsets.
type cursor struct {
	log    *Log
	reader *bus.Reader
	unread []bus.Record
	parsed schemas.Event
	// offset is where it reads on.
	offset int64
}

// seek keeps the fetch at hand if it can.
func (c *cursor) seek(offset int64) {
	if c.reader == nil || offset != c.offset {
		c.reader, c.unread, c.offset = c.log.Topic.NewReader(c.log.Partition, offset), nil, offset
	}
}

// next returns the next message below an offset, if there is one.
func (c *cursor) next(ctx context.Context, end int64) (_ message, found bool, err error) {
	for {
		if len(c.unread) == 0 && c.reader.Offset() < end {
			if err := c.fetch(ctx); err != nil {
				return message{}, false, err
			}
			continue
		}
		if len(c.unread) == 0 || c.unread[0].Offset >= end {
			return message{}, false, nil
		}
		record := &c.unread[0]
		c.unread, c.offset = c.unread[1:], record.Offset+1
		if !c.log.Owns(record) || c.parsed.Parse(record.Value) != nil {
			continue
		}
		arrival := record.Millis / 1000
		if time, teaches := c.log.Sequence.SortTime(&c.parsed, arrival); teaches {
			return message{min(time, c.log.Until), record.Offset, arrival, record.Value}, true, nil
		}
	}
}

// fetch passes over what retention has removed.
func (c *cursor) fetch(ctx context.Context) (err error) {
	c.unread, err = c.reader.Read(ctx)
	if gap, ok := errors.AsType[*bus.GapError](err); ok && gap.Resumed > gap.Wanted {
		return nil
	}
	return err
}
