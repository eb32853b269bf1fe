//go:build bench

package bench

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/trace/workload"
)

// The workload is two days of the cable model, of which the first warms up. It has about as many viewings for each
// title as the suburb. Long segments keep the requests few, and shrinking them keeps the bytes few.
const (
	billTitles, billViewingsADay = 100, 1000
	billSegment                  = 30 * time.Second
	shrinkage                    = 400
	// catalogInDisks is how many times the region's disk the items that are asked for would fill.
	catalogInDisks = 4
	noiseBytes     = 8 << 20
)

type billRequest struct {
	site         int // from 0
	item, viewer string
}

type billWorkload struct {
	requests []billRequest
	// warmup counts the requests of the first day.
	warmup, viewings  int
	sizes             map[string]int64
	catalog, capacity int64
	noise             []byte
}

func newBillWorkload(b *testing.B) *billWorkload {
	b.Helper()
	w := &billWorkload{sizes: map[string]int64{}, noise: make([]byte, 2*noiseBytes)}
	_, _ = rand.Read(w.noise)
	sessions := workload.Cable(workload.Config{Seed: 1, Days: 2, Sites: ringSites, Items: billTitles, PerDay: billViewingsADay})
	source := workload.Players{Seed: 1, Naming: workload.Folders, Segment: billSegment, CMCD: true}.Apply(sessions)
	viewers := map[string]bool{}
	for {
		rows, err := source.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		harness.Check(b, err)
		for _, row := range rows {
			site, err := strconv.Atoi(strings.TrimPrefix(row.Site, "v"))
			harness.Check(b, err)
			w.requests = append(w.requests, billRequest{site - 1, row.Item, row.Viewer})
			w.sizes[row.Item], viewers[row.Viewer] = max(1, row.Size/shrinkage), true
			if row.Time < workload.DefaultStart+24*3600 {
				w.warmup++
			}
		}
	}
	for _, size := range w.sizes {
		w.catalog += size
	}
	w.viewings, w.capacity = len(viewers), w.catalog/catalogInDisks/ringSites
	return w
}

// body is a stretch of noise that is the item's own.
func (w *billWorkload) body(item string) []byte {
	return w.noise[xxhash.Sum64String(item)%noiseBytes:][:w.sizes[item]]
}

func (w *billWorkload) duration() time.Duration {
	return time.Duration(len(w.requests)) * time.Second / time.Duration(*billPace)
}

// play sends requests in order at an even pace, whatever the answers take, except that a viewer asks for one thing at a
// time. It returns the bytes delivered, and the most that a request was sent late.
func (w *billWorkload) play(b *testing.B, urls []string, requests []billRequest) (delivered int64, late time.Duration) {
	b.Helper()
	client := &http.Client{Timeout: harness.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}}
	defer client.CloseIdleConnections()
	group, ctx := errgroup.WithContext(b.Context())
	group.SetLimit(200) // within nginx's connections, of which a request to a pool takes five
	answered := map[string]chan struct{}{}
	lateness, began := make([]time.Duration, len(requests)), time.Now()
	for i := 0; i < len(requests) && ctx.Err() == nil; i++ {
		r, due := requests[i], began.Add(time.Duration(i)*time.Second/time.Duration(*billPace))
		time.Sleep(time.Until(due))
		previous, done := answered[r.viewer], make(chan struct{})
		answered[r.viewer] = done
		delivered += w.sizes[r.item]
		group.Go(func() error {
			defer close(done)
			if previous != nil {
				<-previous
			}
			lateness[i] = time.Since(due)
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, urls[r.site]+r.item, nil)
			if err != nil {
				return err
			}
			request.Header.Set("Cmcd-Session", fmt.Sprintf("sid=%q", r.viewer))
			return verify(client, request, w.body(r.item))
		})
	}
	harness.Check(b, group.Wait())
	return delivered, slices.Max(lateness)
}

func verify(client *http.Client, request *http.Request, want []byte) error {
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	got := bytes.NewBuffer(make([]byte, 0, len(want)+bytes.MinRead))
	_, err = got.ReadFrom(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return fmt.Errorf("%s: %w", request.URL, err)
	}
	if response.StatusCode != http.StatusOK || !bytes.Equal(got.Bytes(), want) {
		return fmt.Errorf("%s: %s, with %d bytes that are not the origin's %d", request.URL, response.Status, got.Len(), len(want))
	}
	return nil
}

// billOrigin is nginx with a file for each item. It has an address for each site, so that its log tells them apart.
type billOrigin struct {
	addrs []string
	log   string
}

const billOriginServer = `
server {
	listen %s; root %s; sendfile on; keepalive_requests 1000000;
	add_header Cache-Control max-age=86400;
	set $from 0; set $to %d; access_log %s transfer;
}`

func startBillOrigin(b *testing.B, w *billWorkload) *billOrigin {
	b.Helper()
	harness.Need(b, "nginx")
	root := b.TempDir()
	for item := range w.sizes {
		harness.Check(b, os.MkdirAll(filepath.Dir(root+item), 0o700))
		harness.Check(b, os.WriteFile(root+item, w.body(item), 0o600))
	}
	o, config := &billOrigin{log: harness.WriteFile(b, "origin.log", "")}, transferFormat
	for site := range ringSites {
		o.addrs = append(o.addrs, harness.FreeAddr(b))
		config += fmt.Sprintf(billOriginServer, o.addrs[site], root, site+1, o.log)
	}
	harness.StartNginx(b, "origin", o.addrs[0], "1", config)
	return o
}
