package edge

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
)

func TestAMissComesFromTheFirstPeerThatConfirms(t *testing.T) {
	r := newRegion(t)
	r.c.keep("/large", large, "origin>a>c")
	r.b.route("nowhere>b", "a>b", "c>a>b", "origin>a>b")
	wantBody(t, r.b.get("/large"), film)
	wantEqual(t, "bytes from the peer", r.c.sent.Load(), large)
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
	events, _ := r.c.reported()
	wantEqual(t, "a peer's request reported as a viewer's", len(events), 0)
}

func TestATransferGoesOnAtTheSameByte(t *testing.T) {
	for _, fault := range []string{"dies", "falls silent"} {
		t.Run(fault, func(t *testing.T) {
			r := newRegion(t, func(c *Config) {
				if fault != "dies" {
					c.PeerTimeout = time.Second
				}
			})
			r.a.keep("/small", small, "origin>a")
			r.c.keep("/small", small, "origin>a>c")
			r.a.interrupt(32<<10, die)
			if fault == "dies" {
				r.c.interrupt(32<<10, die)
			} else {
				r.c.hold(t, 32<<10)
			}
			r.b.route("a>b", "c>a>b")
			wantBody(t, r.b.get("/small"), film[:small])
			wantEqual(t, "the second source", fmt.Sprint(r.c.asked()), "[bytes=32768-99999]")
			wantEqual(t, "the origin", r.origin.asked()[2], "bytes=65536-99999")
		})
	}
}

func TestAPeerPinsItsCopyAndKeepsToItsStreamLimit(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.PeerStreams = 1 })
	r.a.keep("/large", large, "origin>a")
	release := r.a.hold(t, 1)
	r.b.fill("/large", large, "a>b")
	await(t, "the transfer", func() bool { return r.a.sent.Load() > 0 })
	r.a.set(func() { r.a.before = nil })

	r.c.keep("/large", large, "a>c")
	wantEqual(t, "the origin stands in for a busy peer", r.origin.sent.Load(), 2*large)

	check(t, r.a.Apply(schemas.Command{Op: schemas.OpEvict, Item: "/large"}))
	wantEqual(t, "pinned", r.a.cfg.Store.Usage().Bytes, large)
	release()
	r.b.wantHeld("/large")
	wantEqual(t, "the origin", r.origin.sent.Load(), 2*large)
	await(t, "the eviction", func() bool { return r.a.cfg.Store.Usage().Bytes == 0 })
}

func TestVersionsAreNeverMixed(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/small", small, "origin>a")
	r.a.interrupt(1, die)
	next := noise(2, small)
	r.origin.set(func() {
		r.origin.handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			w.Header().Set("ETag", `"two"`)
			http.ServeContent(w, request, "", modified, bytes.NewReader(next))
		})
	})
	r.b.route("a>b")
	if body, err := io.ReadAll(r.b.get("/small").Body); err == nil || !bytes.HasPrefix(film, body) {
		t.Fatalf("%d bytes, %v", len(body), err)
	}
	r.b.route()
	wantBody(t, r.b.get("/small"), next)
}

func TestAnImpostorAtAPeersAddressIsPassedOver(t *testing.T) {
	r := newRegion(t)
	r.a.handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "Welcome!") })
	r.b.route("a>b")
	wantBody(t, r.b.get("/small"), film[:small])
}

func TestAFailedFillIsReportedAndLeavesNoPart(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/rotten/small", small, "origin>a")
	check(t, os.WriteFile(filepath.Join(r.a.dir, "items/rotten/small"), noise(3, small), 0o600))
	fail := func(item string, size int64, path string) {
		r.b.fill(item, size, path)
		r.b.fills.Wait()
	}
	fail("/rotten/small", small, "a>b")
	fail("/missing", 1, "origin>a>b")
	fail("/small", small+1, "origin>a>b")
	r.origin.interrupt(r.origin.sent.Load()+1<<20, die)
	fail("/large", large, "origin>a>b")

	_, lost := r.b.reported()
	wantEqual(t, "lost", fmt.Sprint(lost), "[/rotten/small /missing /small /large]")
	parts, _ := filepath.Glob(filepath.Join(r.b.dir, "*", "*"))
	wantEqual(t, "left behind", fmt.Sprint(parts, r.b.cfg.Store.Usage().Bytes), "[] 0")

	r.origin.set(func() { r.origin.before = nil })
	r.b.keep("/rotten/small", small, "a>b") // from the origin this time
}

func TestAViewerOutlivesTheFillThatItReads(t *testing.T) {
	r := newRegion(t)
	var stopFills context.CancelFunc
	r.a.ctx, stopFills = context.WithCancel(r.a.ctx) // the memory's transfers go on
	release := r.origin.hold(t, 1<<20)
	r.a.fill("/large", large, "origin>a")
	await(t, "the fill", func() bool { return r.a.ask(t, http.MethodHead, "/large").Header.Get(StatusHeader) == resultHit })
	viewer := r.a.get("/large")
	stopFills()
	r.a.fills.Wait()
	release()
	wantBody(t, viewer, film)
}

func TestAMulticastCrossesEachLinkOnce(t *testing.T) {
	for _, forkStores := range []bool{true, false} {
		r := newRegion(t)
		members := map[*site]string{r.b: "origin>a>b", r.c: "origin>a>c"}
		prefetch := func(s *site, path string) {
			check(t, s.Apply(schemas.Command{Op: schemas.OpPrefetch, Item: "/large", Size: large, Path: path, Group: 7}))
		}
		if forkStores {
			prefetch(r.a, "origin>a")
		}
		for s, path := range members {
			prefetch(s, path)
		}
		for s := range members {
			s.wantHeld("/large")
		}
		wantEqual(t, "bytes over origin>a", r.origin.sent.Load(), large)
		wantEqual(t, "bytes over a>b and a>c", r.a.sent.Load(), 2*large)
		wantEqual(t, "held at the fork", r.a.cfg.Store.Has("/large"), forkStores)
	}
}

func TestAQueuedPrefetchStartsWhenAPeerAsksForIt(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.Prefetches = 1 })
	r.a.prefetchSlots <- struct{}{}
	check(t, r.a.Apply(schemas.Command{Op: schemas.OpPrefetch, Item: "/small", Size: small, Path: "origin>a"}))
	wantBody(t, r.a.get(fetch.PeerPath+"?item=/small"), film[:small])
	r.a.wantHeld("/small")
}

// A node of the first release asks in windows of its own, sends no protocol, and checks the SHA-256 if it gets one.
func TestAnOlderNodeIsServedAWholeCopyButNoOtherPagesVariant(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large", large, "origin>a")
	response := r.a.get(fetch.PeerPath+"?item=/large", "Range", between(5, slice+4))
	wantEqual(t, "the site", response.Header.Get(fetch.SiteHeader), "a")
	wantBody(t, response, film[5:slice+5])

	r.originAnswers(reflectingOrigin("Vary", "Origin"))
	wantBody(t, r.a.get("/small", "Origin", "https://tv.example"), film[:small])
	r.a.storeRequested(1, "origin>a")
	wantEqual(t, "a variant", r.a.get(fetch.PeerPath+"?item=/small").StatusCode, http.StatusNotFound)
}

func TestAnOlderNodesCopyIsTakenOnlyWhileItIsFresh(t *testing.T) {
	for age, fromOrigin := range map[string]int{"10": 0, "70": 1} {
		r := newRegion(t)
		r.a.handler = serving(film[:small], fetch.SiteHeader, "a", "ETag", `"one"`, "Cache-Control", "max-age=60", "Age", age)
		r.b.route("a>b")
		wantBody(t, r.b.get("/small"), film[:small])
		wantEqual(t, "requests to the origin at the age "+age, len(r.origin.asked()), fromOrigin)
	}
}

func TestAMidTierHandsOnTheOriginsFailure(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(answering(http.StatusServiceUnavailable, "Retry-After", "7"))
	asPeer := r.a.get(fetch.PeerPath+"?item=/small&via=origin>a", fetch.ProtocolHeader, fetch.Protocol)
	wantEqual(t, "to the peer", fmt.Sprint(asPeer.StatusCode, asPeer.Header[fetch.RefusalHeader]), "503 [origin]")

	r.originAnswers(expired("max-age=60", `"one"`))
	r.a.keep("/small", small, "origin>a")
	r.originAnswers(answering(http.StatusServiceUnavailable, "Retry-After", "7"))
	r.b.route("a>b")
	response := r.b.get("/small")
	wantEqual(t, "to the viewer", fmt.Sprint(response.StatusCode, response.Header["Retry-After"], response.Header[fetch.SiteHeader]), "503 [7] []")
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 3)
}
