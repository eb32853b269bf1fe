package edge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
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
	file, span := c.partOf(command.Item)
	if command.Op == schemas.OpEvict {
		c.spool.Forget(file, span)
		return c.cfg.Store.Evict(command.Item)
	}
	if !c.sites.Load().CacheKey().KeepsQueryOf(file) || (c.cfg.PassQueries && strings.Contains(file, "?")) {
		return fmt.Errorf("%w: no request with its query would be served from it", store.ErrBadName)
	}
	if c.isBlocked(file) { // a placer that lost its state does not know, and nginx would serve the file
		return errBlocked
	}
	if file != command.Item && (c.cfg.Slice == 0 || command.Size > c.cfg.Slice) {
		return errors.New("it is not a slice of the size that this node cuts: give nodes and ingest the same --slice")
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
		err := c.run(queued, fill, command, (*reading).open)
		if errors.Is(err, fetch.ErrChanged) { // its parts did not fit together, and one transfer may yet do
			if again := fill.Restart(err); again != nil {
				fill = again
				err = c.run(queued, fill, command, (*reading).reopen)
			}
		}
		c.settle(fill, command.Item, err)
	})
	return nil
}

// prioritise lets the fill of a byte jump the queue, because someone is waiting for it.
func (c *Cache) prioritise(file string, offset int64) {
	for _, item := range []string{file, c.sliceName(file, offset)} {
		if turn, ok := c.queued.Load(item); ok {
			(*turn.(*context.CancelFunc))()
		}
	}
}

// opener is a way to begin a reading.
type opener func(*reading, httpcache.Span) error

func (c *Cache) run(queued context.Context, fill *store.Fill, command schemas.Command, open opener) error {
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
	if err := c.transfer(fill, command, open); err != nil {
		return err
	}
	return fill.Commit()
}

// transfer takes what the miss behind the command has already fetched, and fetches only the rest.
func (c *Cache) transfer(fill *store.Fill, command schemas.Command, open opener) error {
	file, span := c.partOf(command.Item)
	isSlice := file != command.Item
	r := &reading{cache: c, ctx: fill.Context(), file: file, inSlices: isSlice}
	defer r.close()
	r.route = func(int64, bool) []fetch.Way { return c.waysOf(command, file) }
	if command.Group != 0 {
		r.purpose = fetch.ForMulticast
	} else if command.Op == schemas.OpPrefetch {
		r.purpose = fetch.ForPrefetch
	}
	if err := open(r, span); err != nil {
		return err
	}
	head := r.head
	if head.Size == httpcache.UnknownSize && !isSlice {
		head = head.Sized(command.Size) // the fill fails if another number of bytes comes
	} else {
		span.End = min(span.End, head.Size)
		if span.Length() != command.Size {
			return fmt.Errorf("%w: it has %d bytes, and the command says %d", fetch.ErrChanged, span.Length(), command.Size)
		}
	}
	if isSlice && !head.Joinable() {
		return errors.New("its file has no strong validator, so it cannot be stored in slices")
	}
	if err := fill.Begin(head, span.Start, c.isPublic(file, head)); err != nil {
		return err
	}
	return r.copyTo(fill, span)
}

func (c *Cache) settle(fill *store.Fill, item string, err error) {
	file, span := c.partOf(item)
	if err == nil {
		c.spool.Forget(file, span)
		c.metrics.fills.WithLabelValues("stored").Inc()
		return
	}
	cancelled := fill.Context().Err() != nil || errors.Is(err, store.ErrEvicted)
	if errors.Is(err, store.ErrCorrupt) {
		c.distrusted.add(file)
		c.spool.DropOthers(file, nil)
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
