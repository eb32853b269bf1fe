package edge

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// firstByte is what is fetched to learn a file's head where no byte is wanted yet. Some origins refuse HEAD.
var firstByte = httpcache.Span{End: 1}

// open settles the version to read: that of a copy which may be used, or else what a source says. Span
// is the bytes that will likely be wanted. If it is empty, any of the file's will do.
//
// After a fetch.Refusal, its answer can be taken until the reading is closed.
func (r *reading) open(span httpcache.Span) error {
	stale := r.findOnDisk(span)
	if stale != nil && r.mayUse(stale) {
		r.head = r.cache.latestOf(r.file, stale)
		return nil
	}
	if stale == nil && r.route == nil {
		return errNotHeld
	}
	r.cache.prioritise(r.file, span.Start)
	usable := func(o fetch.Opening) bool {
		if !r.mayUse(o.Head) {
			if stale == nil {
				stale = o.Head
			}
			return false
		}
		return reaches(o, span)
	}
	r.window = r.cache.spool.Find(r.file, span.Start, usable)
	if r.mayServeStale(stale) {
		r.closeWindow()
		r.cache.revalidateLater(r, span, stale)
		return r.settleOnStale(stale)
	}
	if r.window != nil {
		if done, err := r.awaitOthers(span); done {
			return r.settle(stale, err)
		}
	}
	return r.settle(stale, r.ask(span, stale, usable))
}

// reopen asks the origin for a span in one transfer, whatever is held.
func (r *reading) reopen(span httpcache.Span) (err error) {
	r.close()
	r.inSlices, r.fetched = false, true
	r.window = r.cache.spool.Start(r.newRequest(span, nil))
	if r.opening, err = r.window.Opening(r.ctx); err == nil {
		r.head = r.opening.Head
	}
	return err
}

func (r *reading) findOnDisk(span httpcache.Span) *httpcache.Head {
	c, offset := r.cache, span.Start
	if span.Length() == 0 {
		index, _ := c.cfg.Store.AnySlice(r.file)
		offset = index * c.sliceBytes()
	}
	r.openCopy(offset, nil)
	if r.copy == nil {
		return nil
	}
	if r.copy.Item != r.file && r.copy.Span.End < min(span.End, r.copy.Head.Size) && c.unjoinable.has(r.file) {
		r.closeCopy()
		return nil
	}
	return r.copy.Head
}

// reaches reports whether a reading that begins in a transfer can get to the end of a span.
func reaches(o fetch.Opening, span httpcache.Span) bool {
	return o.Head.Joinable() || o.Unchanged || o.Reach >= span.End || o.Reach == o.Head.Size
}

func (r *reading) mayUse(head *httpcache.Head) bool {
	return r.request == nil || r.cache.standing(r.file, head).Fresh
}

// mayServeStale says whether a request need not wait for the origin's word on a copy, which may be nil.
func (r *reading) mayServeStale(stale *httpcache.Head) bool {
	if stale == nil {
		return false
	}
	standing := r.cache.standing(r.file, stale)
	return standing.WhileRevalidating || (standing.IfUnreachable && r.cache.client.OriginIsSilent())
}

// awaitOthers waits for the window of another request. It is not done if that answer was for the other alone.
func (r *reading) awaitOthers(span httpcache.Span) (done bool, err error) {
	r.opening, err = r.window.Opening(r.ctx)
	if err == nil {
		checkedEachTime := r.request != nil && r.opening.Head.Lifetime(r.cache.cfg.DefaultLifetime) == 0
		done = !checkedEachTime && reaches(r.opening, span)
	} else {
		done = !errors.As(err, new(*fetch.Refusal)) && !errors.Is(err, fetch.ErrChanged)
	}
	if !done {
		r.closeWindow()
		r.alone = true
	}
	return done, err
}

// ask has a source answer for a span, or the origin for a stale copy.
func (r *reading) ask(span httpcache.Span, stale *httpcache.Head, usable func(fetch.Opening) bool) (err error) {
	request := r.firstRequest(span, stale)
	if !r.alone && request.Span.Length() > 0 && (stale == nil || stale.Lifetime(r.cache.cfg.DefaultLifetime) > 0) {
		r.window, r.fetched = r.cache.spool.Share(request, usable)
		if !r.fetched {
			if done, err := r.awaitOthers(span); done {
				return err
			}
		}
	}
	if r.window == nil {
		r.window, r.fetched = r.cache.spool.Start(request), true
	}
	r.opening, err = r.window.Opening(r.ctx)
	return err
}

func (r *reading) firstRequest(span httpcache.Span, stale *httpcache.Head) fetch.Request {
	if span.Length() == 0 && (stale != nil || r.request.Method != http.MethodHead) {
		span = firstByte
	}
	if stale != nil {
		request := r.newRequest(span, nil)
		request.Stale = stale
		return request
	}
	request := r.newRequest(span, r.route)
	if r.request != nil && !r.isForPeer {
		request.Conditions = http.Header{"If-None-Match": r.request.Header["If-None-Match"], "If-Modified-Since": r.request.Header["If-Modified-Since"]}
	}
	return request
}

// settle acts on a source's first answer, and on what that says of a stale copy, if there is one.
func (r *reading) settle(stale *httpcache.Head, err error) error {
	c, head := r.cache, r.opening.Head
	if err != nil {
		return r.settleFailure(stale, err)
	}
	r.head = head
	c.noteOpening(r.file, r.opening)
	switch {
	case r.opening.Unchanged:
		c.metrics.revalidations.WithLabelValues("unchanged").Inc()
		r.closeWindow()
		r.fetched = false
		c.spool.Renew(r.file, head)
		if r.copy != nil && r.copy.Head.SameVersion(head) {
			r.copy.Renew(head, c.isPublic(r.file, head))
		} else {
			r.closeCopy()
		}
	case stale != nil:
		c.metrics.revalidations.WithLabelValues("changed").Inc()
		r.dropStale(head)
	}
	return nil
}

// goneStatuses say that the origin no longer offers a file to all. Object stores answer 403 for one that is missing.
var goneStatuses = []int{
	http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusForbidden, http.StatusNotFound, http.StatusGone, http.StatusUnavailableForLegalReasons,
}

func (r *reading) settleFailure(stale *httpcache.Head, err error) error {
	if stale == nil || r.ctx.Err() != nil {
		return err
	}
	c := r.cache
	standing := c.standing(r.file, stale)
	refusal, answered := errors.AsType[*fetch.Refusal](err)
	if answered && (refusal.Status < http.StatusBadRequest || slices.Contains(goneStatuses, refusal.Status)) {
		c.metrics.revalidations.WithLabelValues("changed").Inc()
		r.dropStale(nil)
		return err
	}
	c.metrics.revalidations.WithLabelValues("unanswered").Inc()
	if (!answered && standing.IfUnreachable) || (answered && refusal.IsFailure() && standing.IfError) {
		r.closeWindow()
		return r.settleOnStale(stale)
	}
	return err
}

func (r *reading) settleOnStale(stale *httpcache.Head) error {
	r.cache.metrics.stale.Inc()
	r.head, r.fetched = r.cache.latestOf(r.file, stale), false
	return nil
}

// dropStale drops the reading's copy, and all else of the file that is not of the origin's version, which may be nil.
func (r *reading) dropStale(current *httpcache.Head) {
	if r.copy != nil {
		r.cache.discard(r.copy)
		r.closeCopy()
	}
	r.cache.dropOthers(r.file, current)
}

func (c *Cache) dropOthers(file string, current *httpcache.Head) {
	c.distrusted.add(file) // peers may still hold the old version
	c.spool.DropOthers(file, current)
	if current == nil {
		c.latest.Remove(file)
	}
	items := []string{file}
	for _, index := range c.cfg.Store.Slices(file) {
		items = append(items, itemname.Slice(file, int64(index)))
	}
	for _, item := range items {
		if held := c.read(item); held != nil {
			if current == nil || !current.SameVersion(held.Head) {
				c.discard(held)
			}
			held.Close()
		}
	}
}

// revalidateLater checks a stale copy while a request is served from it.
func (c *Cache) revalidateLater(served *reading, span httpcache.Span, stale *httpcache.Head) {
	if _, busy := c.revalidating.LoadOrStore(served.file, true); busy {
		return
	}
	r := &reading{
		cache: c, ctx: c.ctx, file: served.file, request: served.request.Clone(context.Background()), inSlices: served.inSlices, alone: true,
	}
	go func() {
		defer c.revalidating.Delete(r.file)
		defer r.close()
		r.openCopy(span.Start, stale)
		_ = r.settle(stale, r.ask(span, stale, nil)) // the next request meets any failure itself
	}()
}

// noteOpening remembers what a first answer said of a large file.
func (c *Cache) noteOpening(file string, o fetch.Opening) {
	switch {
	case o.Head.Size <= c.sliceBytes():
	case !o.Head.Joinable() || o.IgnoresRanges:
		c.unjoinable.add(file)
	case o.FromOrigin:
		if known, found := c.latest.Peek(file); !found || !known.Born.After(o.Head.Born) {
			c.latest.Add(file, o.Head)
		}
	}
}

// latestOf returns the newest head that is known of a copy's version.
func (c *Cache) latestOf(file string, head *httpcache.Head) *httpcache.Head {
	if later := c.laterThan(file, head); later != nil && later.SameVersion(head) {
		return later
	}
	return head
}

func (c *Cache) laterThan(file string, head *httpcache.Head) *httpcache.Head {
	if head.Size <= c.sliceBytes() {
		return nil
	}
	if latest, found := c.latest.Get(file); found && latest.Born.After(head.Born) {
		return latest
	}
	return nil
}

// standing allows nothing to a copy whose file the origin has since given in another version.
func (c *Cache) standing(file string, head *httpcache.Head) httpcache.Standing {
	if later := c.laterThan(file, head); later != nil {
		if !later.SameVersion(head) {
			return httpcache.Standing{}
		}
		head = later
	}
	return head.Standing(time.Now(), c.cfg.DefaultLifetime)
}
