package edge

import (
	"cmp"
	"errors"
	"net"
	"net/http"
	"strings"
	"sync"
	"syscall"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

// StatusHeader tells a viewer how it was served: hit, miss or pass.
const StatusHeader = "Foresite-Cache"

func (c *Cache) serveViewer(w http.ResponseWriter, r *http.Request) {
	path, _, _ := strings.Cut(r.RequestURI, "?")
	if !strings.HasPrefix(path, "/") {
		path = r.URL.EscapedPath() // of an absolute URL only the path counts
	}
	rule := c.sites.Load().CacheKey()
	item, _ := rule.Item(cachekey.URL{Host: r.Host, Path: path, Query: r.URL.RawQuery})
	path = itemname.FromPath(path)
	if err := cmp.Or(store.CheckName(path), store.CheckName(item)); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if r.Method == http.MethodOptions || itemname.IsPlaylist(item) || r.Header.Get("Authorization") != "" ||
		(c.cfg.PassQueries && r.URL.RawQuery != "") || (c.unstorable.has(item) && !c.cfg.Store.Has(item)) {
		c.passThrough(w, r, path)
		return
	}
	content := &reading{cache: c, ctx: r.Context(), item: item, sources: sync.OnceValue(func() []fetch.Source {
		return c.sources(item, c.cfg.Lookup(item), fetch.ForViewer)
	})}
	defer content.close()
	switch err := content.open(likelyRange(r)); {
	case err == nil:
		c.deliver(w, r, content)
	case errors.Is(err, fetch.ErrUnstorable):
		c.unstorable.add(item)
		c.passThrough(w, r, path)
	case errors.As(err, new(fetch.StatusError)):
		// The origin may answer the viewer's own request, with its cookies and query, differently.
		c.passThrough(w, r, path)
	default:
		c.originFailed(w, r, err)
	}
}

func (c *Cache) deliver(w http.ResponseWriter, r *http.Request, content *reading) {
	result := resultMiss
	if content.file != nil {
		result = resultHit
	}
	c.metrics.requests.WithLabelValues(result).Inc()
	w.Header().Set(StatusHeader, result)
	head := writeHead(w, r, content, c.cfg.Header)
	if head.offset == head.end && head.parts == 0 {
		return
	}
	end := c.reportSession(content, head.end-head.offset)
	sent, err := writeBody(w, content, head)
	end(sent)
	c.metrics.delivered.WithLabelValues(result).Add(float64(sent))
	if err != nil && r.Context().Err() == nil && !hungUp(err) {
		c.cfg.Log.Warn().Err(err).Str("item", content.item).Int64("sent", sent).Msg("a response broke off")
	}
}

// hungUp tells that the viewer left during a sendfile, which does not end the request's context.
func hungUp(err error) bool {
	var failure *net.OpError
	return errors.As(err, &failure) && failure.Op == "readfrom" && (errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET))
}

func (c *Cache) originFailed(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() == nil {
		c.cfg.Log.Warn().Err(err).Str("path", r.URL.Path).Msg("no source answered")
	}
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, "the origin did not answer", http.StatusBadGateway)
}
