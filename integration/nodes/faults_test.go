//go:build integration

package nodes

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"example.com/foresite/integration/harness"
)

// narrowLink puts a link before a site that passes the first bytes of each connection's answers, and the
// rest only once it has been opened.
func narrowLink(t *testing.T, s *site, first int64) (open func()) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	harness.Check(t, err)
	opened := make(chan struct{})
	open = sync.OnceFunc(func() { close(opened) })
	t.Cleanup(func() { open(); _ = listener.Close() })
	s.url = "http://" + listener.Addr().String()
	forward := func(client net.Conn) {
		defer func() { _ = client.Close() }()
		node, err := net.Dial("tcp", s.addr)
		if err != nil {
			return
		}
		go func() { _, _ = io.Copy(node, client); _ = node.Close() }()
		_, _ = io.CopyN(client, node, first)
		<-opened
		_, _ = io.Copy(client, node)
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go forward(client)
		}
	}()
	return open
}

func TestAViewerDoesNotNoticeAPeerKilledInMidTransfer(t *testing.T) {
	r := newRegion(t, 100<<20)
	peer, s := r.sites[1], r.sites[2]
	open := narrowLink(t, peer, 1<<20)
	r.start(chain, "lru")
	r.order("pin", feature, "--site", peer.name, "--size", decimal(sizeOf(feature)))
	peer.awaitFiles(feature)
	r.awaitSources(s, feature, "v2 origin")

	response, err := viewer.Get(s.url + feature)
	harness.Check(t, err)
	defer func() { _ = response.Body.Close() }()
	var body bytes.Buffer
	_, err = io.CopyN(&body, response.Body, 512<<10)
	harness.Check(t, err)
	peer.Kill()
	open()
	_, err = io.Copy(&body, response.Body)
	if err != nil || response.StatusCode != http.StatusOK || !bytes.Equal(body.Bytes(), library[feature]) {
		t.Fatalf("the viewer got %s and %d of %d bytes: %v", response.Status, body.Len(), sizeOf(feature), err)
	}

	s.awaitFiles(feature)
	resumed := r.origin.transfers(feature)[1:] // after the peer's own copy
	if len(resumed) == 0 || s.fetchedFrom(peer.name) < 512<<10 {
		t.Fatalf("the transfer did not move from the peer to the origin: %v", resumed)
	}
	for _, sent := range resumed {
		if sent.Range == "" || strings.HasPrefix(sent.Range, "bytes=0-") {
			t.Errorf("the transfer started again from the first byte: %+v", sent)
		}
	}
	r.awaitSources(r.sites[3], feature, "v3 origin") // the dead site is left out
	peer.Restart()
	r.awaitSources(r.sites[3], feature, "v3 v2 origin")
	r.awaitAgreement()
}

func TestViewersDoNotNoticeTheControlPlaneGoingDown(t *testing.T) {
	for name, start := range map[string]func(*region, string){"up": (*region).startUp, "separate processes": (*region).startServices} {
		t.Run(name, func(t *testing.T) {
			r := newRegion(t, 0)
			for _, s := range r.sites {
				s.capacity = sizeOf(segments(0, 1, 2)...)
			}
			r.describe(ring)
			start(r, "lru")
			r.startNodes()
			requests := r.watchTitles(1, 5)
			r.backtest("lru", requests)
			r.awaitAgreement()

			var viewers sync.WaitGroup
			viewers.Go(func() { requests += r.watchTitles(2, 10) })
			for _, process := range r.control {
				process.Kill()
			}
			viewers.Wait()
			// A node must also be able to start meanwhile, and here it finds that its files have changed.
			lost := r.sites[0]
			lost.Kill()
			for item := range lost.files("items") {
				harness.Check(t, os.Remove(lost.path(item)))
				break
			}
			lost.Restart()
			lost.AwaitURL(lost.url + "/readyz")
			r.watchTitles(3, 10)

			for _, process := range r.control {
				process.Restart()
			}
			// Each site's last request is for a new item, so its file shows that the backlog has been obeyed.
			for _, s := range r.sites {
				harness.Await(t, s.name+" to store again", func() error {
					s.watch(clip)
					_, err := os.Stat(s.path(clip))
					return err
				})
			}
			r.awaitAgreement()
		})
	}
}

func TestARestartKeepsTheFilesAndThePlacerReconciles(t *testing.T) {
	r := newRegion(t, 100<<20).start(ring, "lru")
	s, items := r.sites[1], segments(0)
	s.watch(items...)
	s.awaitFiles(items...)

	if status := s.Stop(); status != 0 {
		t.Errorf("the node exited with status %d", status)
	}
	r.awaitSources(r.sites[2], items[2], "origin")
	harness.Check(t, os.Remove(s.path(items[0])))
	harness.Check(t, os.Truncate(s.path(items[1]), 100))
	s.Restart()
	r.awaitSources(r.sites[2], items[2], "v2 origin")
	s.awaitFiles(items[2:]...)
	r.awaitAgreement()
	if hits := s.watch(items...); hits != len(items)-2 {
		t.Errorf("%d of the %d files that were left were hits", hits, len(items)-2)
	}
	s.awaitFiles(items...)
	if sent, want := r.origin.sent(), sizeOf(items...)+sizeOf(items[:2]...); sent != want {
		t.Errorf("the origin sent %d bytes, want %d: each item once, and the two damaged ones again", sent, want)
	}

	// A control plane that has lost all its data learns of the files, and of their title, from the nodes.
	up := r.control[0]
	up.Kill()
	up.Command.Args[len(up.Command.Args)-1] = t.TempDir()
	up.Restart()
	r.awaitAgreement()
	s.awaitFiles(items...)
	r.order("withdraw", title(0))
	s.awaitFiles()
}

func TestACopyThatWasBeingWatchedAtACrashCanStillBeEvicted(t *testing.T) {
	r := newRegion(t, 100<<20)
	s := r.sites[0]
	narrowLink(t, s, 1<<20)
	r.start(ring, "lru")
	response, err := viewer.Get(s.url + feature)
	harness.Check(t, err)
	defer func() { _ = response.Body.Close() }()
	s.awaitFiles(feature)

	s.Restart() // the session's end is never reported
	r.order("withdraw", feature)
	s.awaitFiles()
}

func TestAHeldTitleStartsWhileTheOriginIsDown(t *testing.T) {
	r := newRegion(t, 100<<20).start(ring, "lru")
	s, playlist := r.sites[0], title(0)+"/index.m3u8"
	want := frames(t, s.url+"/lasting", playlist)
	var items []string
	for _, item := range append(segments(0), playlist) {
		items = append(items, "/lasting"+item)
	}
	s.awaitFiles(items...)
	r.origin.process.Kill()
	s.Restart()
	s.AwaitURL(s.url + "/readyz")
	r.awaitSources(r.sites[1], "/lasting"+playlist, "v1 origin")
	for _, at := range r.sites[:2] {
		if frames(t, at.url+"/lasting", playlist) != want {
			t.Errorf("the frames through %s differ", at.name)
		}
	}
}
