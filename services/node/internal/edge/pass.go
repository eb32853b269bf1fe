package edge

import (
	"cmp"
	"context"
	"log"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// passThrough hands a viewer the origin's answer to their own request, or one that the origin has already
// given. It stores and reports nothing, and returns the status. A redirect goes back to the viewer.
func (c *Cache) passThrough(w http.ResponseWriter, r *http.Request, target cachekey.URL, given *http.Response) (status int) {
	c.metrics.pass.requests.Inc()
	return c.proxy(w, r, target, given, func(header http.Header) {
		maps.Copy(header, c.cfg.Header)
		header.Set(StatusHeader, resultPass)
	})
}

func (c *Cache) proxy(w http.ResponseWriter, r *http.Request, target cachekey.URL, given *http.Response, mark func(http.Header)) (status int) {
	sites := c.sites.Load()
	address, err := url.Parse(sites.OriginURL() + itemname.Escape(target.Path))
	if err != nil {
		c.refuse(w, http.StatusBadRequest, "not a path on the origin")
		return http.StatusBadRequest
	}
	address.RawQuery = target.Query
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	silence := time.AfterFunc(c.cfg.OriginTimeout, func() { cancel(fetch.ErrSilent) })
	defer silence.Stop()
	status = http.StatusBadGateway
	proxy := httputil.ReverseProxy{
		Transport: roundTripper(func(request *http.Request) (*http.Response, error) {
			if given == nil {
				return c.client.AskOrigin(sites.OriginURL(), request)
			}
			body := given.Body
			context.AfterFunc(ctx, func() { _ = body.Close() })
			return given, nil
		}),
		ErrorLog: log.New(c.cfg.Log, "", 0),
		Rewrite: func(p *httputil.ProxyRequest) {
			p.Out.URL, p.Out.Host = address, ""
			if sites.CacheKey().KeepsHost() {
				p.Out.Host = r.Host
			}
			httpcache.RemoveHopFields(p.Out.Header) // a node is no tunnel
			removeOwnFields(p.Out.Header)
			httpcache.AddHop(p.Out.Header, r)
			httpcache.AddAddress(p.Out.Header, r)
		},
		ModifyResponse: func(response *http.Response) error {
			silence.Reset(stallTime)
			status = response.StatusCode
			if r.Method == http.MethodOptions && c.authoriser != nil { // some servers answer every method with the file
				_ = response.Body.Close()
				response.Body, response.ContentLength = http.NoBody, 0
				response.Header.Del("Content-Length")
			}
			removeOwnFields(response.Header)
			response.Header.Del("Alt-Svc")
			mark(response.Header)
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			c.originFailed(w, r, cmp.Or(context.Cause(ctx), err))
		},
	}
	proxy.ServeHTTP(watched{w, silence}, r.WithContext(ctx))
	return status
}

func removeOwnFields(header http.Header) {
	maps.DeleteFunc(header, func(name string, _ []string) bool { return strings.HasPrefix(name, httpcache.OwnFieldPrefix) })
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(request *http.Request) (*http.Response, error) { return f(request) }

// watched is a response that ends when either side stalls.
type watched struct {
	http.ResponseWriter
	silence *time.Timer
}

func (w watched) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w watched) Write(p []byte) (int, error) {
	w.silence.Reset(stallTime)
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(stallTime))
	return w.ResponseWriter.Write(p)
}
