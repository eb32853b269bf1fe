package edge

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"strings"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

// StatusHeader tells a viewer how it was served: hit, miss or pass.
const StatusHeader = "Foresite-Cache"

// FrontHeader marks the requests that come through the nginx configuration that is shipped for a node.
const FrontHeader = "Foresite-Front"

// errOwnAnswer says that only the viewer's own request can get what the origin has for them.
var errOwnAnswer = errors.New("no copy fits the request")

// ServeViewer answers a player.
func (c *Cache) ServeViewer(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodOptions {
		w.Header().Set("Allow", "GET, HEAD, OPTIONS")
		c.refuse(w, http.StatusMethodNotAllowed, "a cache node only reads")
		return
	}
	target := targetOf(r)
	file, _ := c.sites.Load().CacheKey().Item(target)
	if err := cmp.Or(store.CheckName(itemname.FromExactPath(target.Path)), store.CheckName(file)); err != nil {
		c.refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	if !c.admit(w, r, target, file) {
		return
	}
	// With an authoriser, a viewer's credentials are for that.
	if r.Method == http.MethodOptions || (c.authoriser == nil && r.Header["Authorization"] != nil) || (c.cfg.PassQueries && target.Query != "") {
		c.passThrough(w, r, target, nil)
		return
	}
	content := &reading{cache: c, ctx: r.Context(), file: file, request: r}
	content.route = func(offset int64, inSlices bool) []fetch.Way { return c.locate(file, offset, inSlices) }
	defer content.close()
	if c.isKnownUnshareable(content, target) {
		c.passThrough(w, r, target, nil)
		return
	}
	shown, answer, err := content.prepare()
	if err != nil {
		c.answerWithout(w, content, target, err)
		return
	}
	c.deliver(w, content, shown, answer)
}

// targetOf leaves the path as the viewer spelt it.
func targetOf(r *http.Request) cachekey.URL {
	path, _, _ := strings.Cut(r.RequestURI, "?")
	if !strings.HasPrefix(path, "/") {
		path = r.URL.EscapedPath() // of an absolute URL only the path counts
	}
	return cachekey.URL{Host: r.Host, Path: path, Query: r.URL.RawQuery}
}

// admit answers a request that may not have a file, and reports whether it may.
func (c *Cache) admit(w http.ResponseWriter, r *http.Request, target cachekey.URL, file string) bool {
	if c.isBlocked(file) || (!strings.HasPrefix(file, target.Path) && c.isBlocked(target.Path)) {
		c.metrics.refusals.WithLabelValues("blocked").Inc()
		c.refuse(w, http.StatusForbidden, "this has been withdrawn")
		return false
	}
	if c.authoriser == nil || r.Method == http.MethodOptions { // a browser's preflight has no credentials
		return true
	}
	if r.Header[FrontHeader] != nil {
		c.warnRarely("nginx serves the files that it can read without asking --auth-url: check viewers in nginx too", nil)
	}
	verdict, err := c.authoriser.Check(r, target, file)
	switch {
	case err != nil:
		c.metrics.refusals.WithLabelValues("unchecked").Inc()
		if r.Context().Err() == nil {
			c.warnRarely("refusing viewers, since --auth-url gives no answer", err)
		}
		c.refuse(w, http.StatusServiceUnavailable, "the request could not be authorised")
	case verdict.Refusal != 0:
		c.metrics.refusals.WithLabelValues("denied").Inc()
		w.Header()["Www-Authenticate"] = verdict.Challenges
		c.refuse(w, verdict.Refusal, "the request was not authorised")
	}
	return err == nil && verdict.Refusal == 0
}

// refuse gives an answer of the node's own.
func (c *Cache) refuse(w http.ResponseWriter, status int, why string) {
	maps.Copy(w.Header(), c.cfg.Header) // without CORS fields, a page could not even tell the status
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, why, status)
}

// sharedHeader has the request's fields that go with a fetch for all viewers.
func (r *reading) sharedHeader() http.Header {
	if r.shared != nil || r.request == nil {
		return r.shared
	}
	r.shared, r.heldBack = httpcache.Anonymous(r.request.Header, r.cache.cfg.PersonalFields)
	httpcache.AddHop(r.shared, r.request)
	// A playlist may hold absolute URLs, which the origin can only make from these.
	if itemname.IsPlaylist(r.file) && !r.cache.sites.Load().CacheKey().KeepsHost() {
		httpcache.AddAddress(r.shared, r.request)
	}
	return r.shared
}

// isPersonal reports whether the origin might give the viewer's own request more than a shared one.
func (r *reading) isPersonal(target cachekey.URL) bool {
	r.sharedHeader()
	asked := r.cache.sites.Load().CacheKey().Locate(r.file)
	return r.heldBack || asked.Path != itemname.FromExactPath(target.Path) || asked.Query != cachekey.WithoutPlayerReport(target.Query)
}

// isKnownUnshareable reports whether a shared fetch would likely have to be followed by the viewer's own.
// A playlist is worth that anyway, as only the viewer's own comes compressed.
func (c *Cache) isKnownUnshareable(content *reading, target cachekey.URL) bool {
	return c.unshareable.has(content.file) && !c.cfg.Store.Has(content.file) &&
		(content.isPersonal(target) || content.request.Header["Range"] != nil || itemname.IsPlaylist(content.file))
}

// answerWithout serves a viewer for whom there is no copy to share.
func (c *Cache) answerWithout(w http.ResponseWriter, content *reading, target cachekey.URL, err error) {
	r := content.request
	refusal, refused := errors.AsType[*fetch.RefusalError](err)
	if !refused && !errors.Is(err, errOwnAnswer) {
		c.originFailed(w, r, err)
		return
	}
	if !refused {
		c.passThrough(w, r, target, nil)
		return
	}
	var given *http.Response
	if refusal.IsFailure() || (refusal.Answers(r) && (refusal.IsConditional() || !content.isPersonal(target))) {
		given = refusal.Take() //nolint:bodyclose // passThrough does
	}
	if given == nil {
		content.close()
	}
	if refusal.Unstorable != nil {
		c.unshareable.add(content.file)
	}
	status := c.passThrough(w, r, target, given)
	if given == nil && status < http.StatusMultipleChoices && !refusal.IsFailure() { // as where URLs are signed
		c.unshareable.add(content.file)
	}
}

func (c *Cache) originFailed(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() == nil {
		c.cfg.Log.Warn().Err(err).Str("path", r.URL.Path).Msg("no source answered")
	}
	status := http.StatusBadGateway
	if errors.Is(err, fetch.ErrSilent) {
		status = http.StatusGatewayTimeout
	}
	c.refuse(w, status, "the origin did not answer")
}
