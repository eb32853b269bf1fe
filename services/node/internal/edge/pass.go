package edge

import (
	"context"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"time"
)

// passThrough hands a viewer's own request to the origin, and stores and reports nothing. A redirect
// goes back to the viewer.
func (c *Cache) passThrough(w http.ResponseWriter, r *http.Request, path string) {
	c.metrics.requests.WithLabelValues(resultPass).Inc()
	sites := c.sites.Load()
	target, err := url.Parse(sites.OriginURL(path))
	if err != nil {
		http.Error(w, "not a path on the origin", http.StatusBadRequest)
		return
	}
	target.RawQuery = r.URL.RawQuery
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	silence := time.AfterFunc(c.cfg.OriginTimeout, cancel)
	defer silence.Stop()
	proxy := httputil.ReverseProxy{
		Transport: c.cfg.Transport,
		ErrorLog:  log.New(c.cfg.Log, "", 0),
		Rewrite: func(p *httputil.ProxyRequest) {
			p.Out.URL, p.Out.Host = target, ""
			if sites.CacheKey().KeepsHost() {
				p.Out.Host = r.Host
			}
			p.Out.Header.Del("Upgrade") // a node is no tunnel
			p.Out.Header.Del("Connection")
			p.SetXForwarded()
		},
		ModifyResponse: func(response *http.Response) error {
			silence.Reset(stallTime)
			for name, values := range c.cfg.Header {
				response.Header[name] = values
			}
			response.Header.Set(StatusHeader, resultPass)
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) { c.originFailed(w, r, err) },
	}
	proxy.ServeHTTP(watched{w, silence}, r.WithContext(ctx))
}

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
