package edge

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// variant returns the head for the request's variant of the reading's bytes.
func (r *reading) variant() (*httpcache.Head, error) {
	c, fit := r.cache, r.head.Fit(r.request.Header)
	if fit == httpcache.Fits || (r.isForPeer && r.request.Header[fetch.ProtocolHeader] != nil) { // a peer judges for itself
		return r.head, nil
	}
	key := variantKey{r.file, r.request.Header.Get("Origin")}
	canProbe := r.head.Joinable() && !r.isForPeer
	if fit == httpcache.MayLackCORS && (!canProbe || c.cfg.Header[httpcache.AllowOrigin] != nil || c.sameForAll.has(key.page) || c.client.OriginIsSilent()) {
		return r.head, nil
	}
	if fit == httpcache.OtherVariant || !canProbe {
		return nil, errOwnAnswer
	}
	known, found := c.variants.Get(key)
	found = found && known.SameVersion(r.head) && known.Fit(r.request.Header) == httpcache.Fits
	if found && known.Standing(time.Now(), c.cfg.DefaultLifetime).Fresh {
		return known, nil
	}
	head, err := r.probe()
	refusal, refused := errors.AsType[*fetch.RefusalError](err)
	switch failed := err != nil && !errors.Is(err, errOwnAnswer) && (!refused || refusal.IsFailure()); {
	case failed && found && !refused && known.Standing(time.Now(), c.cfg.DefaultLifetime).IfUnreachable:
		return known, nil
	case failed && fit == httpcache.MayLackCORS:
		return r.head, nil
	case err != nil:
		return nil, err
	}
	if head.Fit(http.Header{}) == httpcache.Fits && slices.Equal(head.Header[httpcache.AllowOrigin], r.head.Header[httpcache.AllowOrigin]) {
		c.sameForAll.add(key.page)
	}
	c.variants.Add(key, head)
	return head, nil
}

// probe asks the origin for the head that it gives this request, at the cost of one byte.
func (r *reading) probe() (*httpcache.Head, error) {
	r.closeProbe()
	r.probed = r.cache.spool.Start(r.newRequest(firstByte, nil))
	opening, err := r.probed.Opening(r.ctx)
	if err != nil {
		return nil, err
	}
	r.probed.Forget()
	if !opening.Head.SameVersion(r.head) || opening.Head.Fit(r.request.Header) != httpcache.Fits {
		return nil, errOwnAnswer
	}
	return opening.Head, nil
}

func (r *reading) closeProbe() {
	if r.probed != nil {
		r.probed.Release()
		r.probed = nil
	}
}
