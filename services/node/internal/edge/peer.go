package edge

import (
	"context"
	"net/http"
	"sync"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

// commandLag is how long a node waits for its own part in a scheduled placement, of which a peer may
// have heard first.
const commandLag = 300 * time.Millisecond

// servePeer confirms by answering with the item, which stays pinned to the end, or aborts with 404 or
// 503. It fetches on a peer's behalf only along a path of the topology that leads here.
func (c *Cache) servePeer(w http.ResponseWriter, r *http.Request) {
	abort := func(result string, status int) {
		c.metrics.peers.WithLabelValues(result).Inc()
		http.Error(w, result, status)
	}
	query := r.URL.Query()
	item, via := query.Get(fetch.ParamItem), query.Get(fetch.ParamVia)
	sites := c.sites.Load()
	if store.CheckName(item) != nil || !sites.CacheKey().KeepsQueryOf(item) || (via != "" && !sites.Leads(via)) {
		abort("invalid", http.StatusBadRequest)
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
	content := &reading{cache: c, ctx: r.Context(), item: item, file: c.awaitFile(r.Context(), item, scheduled)}
	defer content.close()
	if via != "" && !itemname.IsPlaylist(item) {
		purpose := fetch.ForViewer
		if scheduled {
			purpose = fetch.ForMulticast
		}
		content.sources = sync.OnceValue(func() []fetch.Source { return c.sources(item, []string{via}, purpose) })
	}
	offset, end := likelyRange(r)
	// A seek far ahead of a fill would wait longer than the peer will.
	holds := content.file != nil && (content.file.Complete || offset <= content.file.Written()+fetch.WindowBytes)
	if (!holds && content.sources == nil) || content.open(offset, end) != nil {
		abort("absent", http.StatusNotFound)
		return
	}
	c.metrics.peers.WithLabelValues("confirmed").Inc()
	w.Header().Set(fetch.SiteHeader, c.cfg.Site)
	_, _ = writeBody(w, content, writeHead(w, r, content, nil)) // the peer goes on from another source
}

// awaitFile opens an item, and gives a fill that is about to begin a moment to do so.
func (c *Cache) awaitFile(ctx context.Context, item string, scheduled bool) *store.Reader {
	for began := time.Now(); ; {
		changed := c.cfg.Store.Changed()
		if file := c.read(item); file != nil {
			return file
		}
		var patience time.Duration
		if c.cfg.Store.Has(item) {
			patience = c.cfg.PeerTimeout / 2
			c.prioritise(item)
		} else if scheduled {
			patience = commandLag
		}
		select {
		case <-changed:
		case <-time.After(patience - time.Since(began)):
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}
