package edge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

const (
	// maxFills bounds the connections that a backlog of commands opens.
	maxFills = 64
	// roomTime is how long a fill waits for the readers of the items that it replaces.
	roomTime = 10 * time.Minute
)

// Apply carries out a command without blocking: an eviction takes effect and a fill has its room
// promised before it returns, and the transfer follows. Calls must not overlap. An error says that the
// store now differs from what the placer believes. A transfer that fails later goes to Config.Lost.
func (c *Cache) Apply(command schemas.Command) error {
	if command.Op == schemas.OpEvict {
		c.spool.Forget(command.Item)
		return c.cfg.Store.Evict(command.Item)
	}
	if itemname.IsPlaylist(command.Item) {
		return fmt.Errorf("%w: it is a playlist", fetch.ErrUnstorable)
	}
	if !c.sites.Load().CacheKey().KeepsQueryOf(command.Item) {
		return fmt.Errorf("%w: it has a query that the cache key leaves out", store.ErrBadName)
	}
	fill, err := c.cfg.Store.Reserve(c.ctx, command.Item, command.Size)
	if errors.Is(err, store.ErrHeld) {
		return nil
	} else if err != nil {
		return err
	}
	queued, hurry := context.WithCancel(fill.Context())
	turn := &hurry
	c.queued.Store(command.Item, turn)
	c.fills.Go(func() {
		defer hurry()
		defer c.queued.CompareAndDelete(command.Item, turn)
		c.settle(fill, command.Item, c.run(queued, fill, command))
	})
	return nil
}

// prioritise lets a fill jump the queue, because someone is waiting for its item.
func (c *Cache) prioritise(item string) {
	if turn, ok := c.queued.Load(item); ok {
		(*turn.(*context.CancelFunc))()
	}
}

func (c *Cache) run(queued context.Context, fill *store.Fill, command schemas.Command) error {
	ctx, cancel := context.WithTimeout(fill.Context(), roomTime)
	defer cancel()
	if err := fill.AwaitRoom(ctx); err != nil {
		return err
	}
	slots := c.fillSlots
	if command.Op == schemas.OpPrefetch {
		slots = c.prefetchSlots
	}
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
	case <-queued.Done():
	}
	if err := context.Cause(fill.Context()); err != nil {
		return err
	}
	if err := c.transfer(fill, command); err != nil {
		return err
	}
	return fill.Commit()
}

// transfer first takes what the miss behind the command has already fetched, and then the rest.
func (c *Cache) transfer(fill *store.Fill, command schemas.Command) error {
	t := fillWriter{fill: fill, size: command.Size}
	for t.offset < command.Size {
		window := c.spool.Find(command.Item, t.offset, t.meta)
		if window == nil {
			break
		}
		more, err := t.take(window)
		window.Release()
		if err != nil {
			return err
		} else if !more {
			break
		}
	}
	if t.meta != nil && t.offset == command.Size {
		return nil
	}
	stream, err := c.client.Open(fill.Context(), fetch.Request{
		Item: command.Item, Offset: t.offset, End: fetch.ToEnd, Version: t.meta, Sources: c.sourcesOf(command),
	})
	if err != nil {
		return err
	}
	defer stream.Close()
	if err := t.begin(stream.Meta); err != nil {
		return err
	}
	_, err = io.CopyBuffer(fill, stream, make([]byte, 256<<10))
	return err
}

// sourcesOf puts the router's choices behind the placer's. Where that is the origin there are none:
// the other holders that the router knows may be filling from this site.
func (c *Cache) sourcesOf(command schemas.Command) []fetch.Source {
	purpose, paths := fetch.ForViewer, []string{command.Path}
	if command.Group != 0 {
		purpose = fetch.ForMulticast
	} else if command.Op == schemas.OpPrefetch {
		purpose = fetch.ForPrefetch
	}
	if !c.sites.Load().FromOrigin(command.Path) {
		paths = append(paths, c.cfg.Lookup(command.Item)...)
	}
	return c.sources(command.Item, paths, purpose)
}

// fillWriter tells a fill's own failure from that of a window.
type fillWriter struct {
	fill         *store.Fill
	size, offset int64
	meta         *store.Meta
	failure      error
}

func (t *fillWriter) begin(meta *store.Meta) error {
	if t.meta != nil {
		return nil
	}
	t.meta = meta
	if meta.Size != t.size {
		return fmt.Errorf("%w: it has %d bytes, and the command says %d", fetch.ErrChanged, meta.Size, t.size)
	}
	return t.fill.Begin(*meta)
}

func (t *fillWriter) Write(p []byte) (n int, err error) {
	n, t.failure = t.fill.Write(p)
	t.offset += int64(n)
	return n, t.failure
}

// take copies a window, and reports whether all of it was of use.
func (t *fillWriter) take(window *fetch.Window) (bool, error) {
	meta, _, err := window.Version(t.fill.Context())
	usable := err == nil && (t.meta == nil || t.meta.SameVersion(meta))
	if usable {
		if err := t.begin(meta); err != nil {
			return false, err
		}
		_, err = window.CopyTo(t.fill.Context(), t, t.offset, t.size)
	}
	return usable && err == nil, t.failure
}

func (c *Cache) settle(fill *store.Fill, item string, err error) {
	if err == nil {
		c.spool.Forget(item)
		c.metrics.fills.WithLabelValues("stored").Inc()
		return
	}
	cancelled := fill.Context().Err() != nil || errors.Is(err, store.ErrEvicted)
	if errors.Is(err, store.ErrCorrupt) || errors.Is(err, fetch.ErrChanged) {
		c.distrusted.add(item)
		c.spool.Forget(item)
	}
	fill.Abort(err)
	if cancelled {
		c.metrics.fills.WithLabelValues("cancelled").Inc()
		return
	}
	c.metrics.fills.WithLabelValues("failed").Inc()
	c.cfg.Log.Error().Err(err).Str("item", item).Msg("a fill failed")
	c.cfg.Lost(item)
}
