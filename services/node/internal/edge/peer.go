package edge

import (
	"context"
	"errors"
	"net/http"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

// commandLag is how long a node waits for its own part in a scheduled placement, of which a peer may
// have heard first.
const commandLag = 300 * time.Millisecond

// ServePeer confirms by answering with the bytes, whose copy stays pinned to the end, or aborts with 404
// or 503. It fetches on a peer's behalf only along a path of the topology that leads here.
func (c *Cache) ServePeer(w http.ResponseWriter, r *http.Request) {
	abort := func(result string, status int) {
		c.metrics.peers.WithLabelValues(result).Inc()
		http.Error(w, result, status)
	}
	// A peer's request gets round the checks on viewers, so where there are any it needs a token.
	if !c.cfg.PeerTokens.Required() && (c.authoriser != nil || r.Header[FrontHeader] != nil) {
		c.warnRarely("refusing peers: with --auth-url or behind nginx, they need a token", nil)
		abort("forbidden", http.StatusForbidden)
		return
	}
	query := r.URL.Query()
	file, via := query.Get(fetch.ParamItem), query.Get(fetch.ParamVia)
	sites := c.sites.Load()
	if store.CheckName(file) != nil || !sites.CacheKey().KeepsQueryOf(file) || (via != "" && !sites.Leads(via)) {
		abort("invalid", http.StatusBadRequest)
		return
	}
	if c.isBlocked(file) {
		abort("absent", http.StatusNotFound)
		return
	}
	select {
	case c.peerSlots <- struct{}{}:
		defer func() { <-c.peerSlots }()
	default:
		abort("busy", http.StatusServiceUnavailable)
		return
	}
	scheduled := query.Has(fetch.ParamScheduled)
	span, _ := httpcache.FirstSpan(r)
	c.awaitFill(r.Context(), file, max(0, span.Start), scheduled)
	content := &reading{cache: c, ctx: r.Context(), file: file, request: r, isForPeer: true}
	defer content.close()
	if via != "" {
		way := fetch.Way{Path: via, Bypass: query.Get(fetch.ParamBypass)}
		content.route = func(int64, bool) []fetch.Way { return []fetch.Way{way} }
	}
	if scheduled {
		content.purpose = fetch.ForMulticast
	}
	shown, answer, err := content.prepare()
	switch {
	case err == nil:
		c.metrics.peers.WithLabelValues("confirmed").Inc()
		c.confirm(w, content, shown, answer)
	case !c.handOn(w, r, err):
		abort("absent", http.StatusNotFound)
	}
}

func (c *Cache) confirm(w http.ResponseWriter, content *reading, shown *httpcache.Head, answer httpcache.Answer) {
	header := w.Header()
	describe(header, content.file, shown, answer)
	header.Set(fetch.SiteHeader, c.cfg.Site)
	header.Set(fetch.ProtocolHeader, fetch.Protocol)
	fetch.SetAsked(header, shown.Asked)
	if held := content.copy; held != nil && held.Checksum.Known && len(answer.Spans) == 1 && answer.Spans[0] == held.Span {
		header.Set(fetch.ChecksumHeader, held.Checksum.String())
	}
	d := delivery{w: w, content: content}
	if d.send(answer) != nil {
		panic(http.ErrAbortHandler) // the peer goes on from another source
	}
}

// handOn gives a peer the origin's refusal, if that is the error and the peer would know what it is.
func (c *Cache) handOn(w http.ResponseWriter, r *http.Request, err error) bool {
	refusal, refused := errors.AsType[*fetch.RefusalError](err)
	if !refused || r.Header[fetch.ProtocolHeader] == nil || !refusal.Answers(r) {
		return false
	}
	given := refusal.Take() //nolint:bodyclose // proxy does
	if given == nil {
		return false
	}
	c.metrics.peers.WithLabelValues("absent").Inc()
	c.proxy(w, r, cachekey.URL{}, given, func(header http.Header) {
		header.Set(fetch.SiteHeader, c.cfg.Site)
		header.Set(fetch.RefusalHeader, "origin")
	})
	return true
}

// awaitFill gives a fill of a byte that is about to begin a moment to do so.
func (c *Cache) awaitFill(ctx context.Context, file string, offset int64, scheduled bool) {
	for began := time.Now(); ; {
		changed := c.cfg.Store.Changed()
		var patience time.Duration
		if scheduled {
			patience = commandLag
		}
		for _, item := range []string{file, c.sliceName(file, offset)} {
			if held := c.read(item); held != nil {
				held.Close()
				return
			}
			if c.cfg.Store.Has(item) {
				patience = c.cfg.PeerTimeout / 2
				c.prioritise(file, offset)
			}
		}
		select {
		case <-changed:
		case <-time.After(patience - time.Since(began)):
			return
		case <-ctx.Done():
			return
		}
		if time.Since(began) > patience {
			return
		}
	}
}
