package edge

import (
	"errors"
	"net/http"
	"time"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// silentPatience is a long round trip, and little of a player's buffer.
const silentPatience = 500 * time.Millisecond

// firstByte is what is fetched to learn a file's head where no byte is wanted yet. Some origins refuse HEAD.
var firstByte = httpcache.Span{End: 1}

// open settles the version to read: that of a copy which may be used, or else what a source says. Span
// is the bytes that will likely be wanted. If it is empty, any of the file's will do.
//
// After a fetch.RefusalError, its answer can be taken until the reading is closed.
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
		return r.openStale(span, stale)
	}
	if r.window != nil {
		if done, err := r.awaitOthers(span); done {
			return r.settle(stale, err)
		}
	}
	return r.settle(stale, r.ask(span, stale, usable))
}

// openStale has a copy checked in the background, and serves it meanwhile. An origin that was silent gets
// a moment to show that it is back.
func (r *reading) openStale(span httpcache.Span, stale *httpcache.Head) error {
	r.closeWindow()
	checked := r.cache.revalidateLater(r, span, stale)
	if checked != nil && !r.cache.standing(r.file, stale).WhileRevalidating {
		select {
		case <-checked:
		case <-time.After(silentPatience):
		}
		if !r.cache.client.OriginIsSilent() {
			return r.open(span)
		}
	}
	return r.settleOnStale(stale)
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
		done = !errors.As(err, new(*fetch.RefusalError)) && !errors.Is(err, fetch.ErrChanged)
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
