package edge

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// settle acts on a source's first answer, and on what that says of a stale copy, if there is one.
func (r *reading) settle(stale *httpcache.Head, err error) error {
	c, head := r.cache, r.opening.Head
	if err != nil {
		return r.settleFailure(stale, err)
	}
	r.head = head
	c.noteOpening(r.file, r.opening)
	if r.opening.Unchanged {
		r.closeWindow()
		r.fetched = false
	}
	switch {
	case stale == nil:
	case r.opening.Unchanged || (!r.fetched && stale.SameVersion(head)):
		c.metrics.revalidations.WithLabelValues("unchanged").Inc()
		c.spool.Renew(r.file, head)
		if r.copy != nil && r.copy.Head.SameVersion(head) {
			r.copy.Renew(head, c.isPublic(r.file, head))
		} else {
			r.closeCopy()
		}
	default:
		c.metrics.revalidations.WithLabelValues("changed").Inc()
		r.dropStale(head)
	}
	return nil
}

// goneStatuses say that the origin no longer offers a file to all. Object stores answer 403 for one that is missing.
var goneStatuses = []int{
	http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusForbidden, http.StatusNotFound, http.StatusGone, http.StatusUnavailableForLegalReasons,
}

// saysGone reports whether an error is the origin's word that there is no longer a file to share.
func saysGone(err error) bool {
	refusal, answered := errors.AsType[*fetch.RefusalError](err)
	return answered && (refusal.Status < http.StatusBadRequest || slices.Contains(goneStatuses, refusal.Status))
}

func (r *reading) settleFailure(stale *httpcache.Head, err error) error {
	if stale == nil || r.ctx.Err() != nil {
		return err
	}
	c := r.cache
	standing := c.standing(r.file, stale)
	refusal, answered := errors.AsType[*fetch.RefusalError](err)
	if saysGone(err) {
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

// dropStale drops the reading's copy, and the others that are out of date.
func (r *reading) dropStale(current *httpcache.Head) {
	if r.copy != nil {
		r.cache.discard(r.copy)
		r.closeCopy()
	}
	r.cache.dropOthers(r.file, current)
}

// revalidateLater checks a stale copy while a request is served from it. The channel closes when that is
// done, and is nil if a check is under way already.
func (c *Cache) revalidateLater(served *reading, span httpcache.Span, stale *httpcache.Head) <-chan struct{} {
	if _, busy := c.revalidating.LoadOrStore(served.file, true); busy {
		return nil
	}
	done := make(chan struct{})
	r := &reading{
		cache: c, ctx: c.ctx, file: served.file, request: served.request.Clone(context.Background()), inSlices: served.inSlices, alone: true,
	}
	go func() {
		defer close(done)
		defer c.revalidating.Delete(r.file)
		defer r.close()
		r.openCopy(span.Start, stale)
		_ = r.settle(stale, r.ask(span, stale, nil)) // the next request meets any failure itself
	}()
	return done
}
