//go:build integration

package nodes

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"example.com/foresite/integration/harness"
)

// audience is a viewer at each site, who plays by the router's redirects and never asks twice.
type audience struct {
	region *region
	// balancer is held for reading through each request, so whoever takes it has seen the earlier ones finish.
	balancer sync.RWMutex
	// atNodes were answered by a node, and posted by the origin, whose log goes to ingest.
	atNodes, posted atomic.Int64
	stop            func()
}

// client keeps no connection, since Go would repeat a request that failed on one.
var client = http.Client{Timeout: harness.Patience, Transport: &http.Transport{DisableKeepAlives: true}}

func (r *region) startAudience(items []string) *audience {
	ctx, cancel := context.WithCancel(r.t.Context())
	var viewers sync.WaitGroup
	a := &audience{region: r, stop: func() {
		cancel()
		viewers.Wait()
	}}
	r.t.Cleanup(a.stop)
	for n, s := range r.sites {
		viewers.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(n)))
			for pace := time.Tick(20 * time.Millisecond); ctx.Err() == nil; <-pace {
				item := items[random.IntN(len(items))]
				if err := a.play(s, item); err != nil {
					r.t.Errorf("%s for a viewer of %s: %v", item, s.name, err)
					return
				}
			}
		})
	}
	return a
}

func (a *audience) play(s *site, item string) error {
	a.balancer.RLock()
	defer a.balancer.RUnlock()
	response, err := client.Get(a.region.routerURL + "/v1/play/test/" + s.name + item)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return err
	}
	from := response.Request.URL.String()
	if response.StatusCode != http.StatusOK || !bytes.Equal(body, library[item]) {
		return fmt.Errorf("%s answered %s, with %d bytes that are not the origin's", from, response.Status, len(body))
	}
	if from == a.region.origin.url+item {
		return a.post(s, item)
	}
	a.atNodes.Add(1)
	return nil
}

func (a *audience) post(s *site, item string) error {
	event := fmt.Sprintf(`{"site":%q,"item":%q,"size":%d}`, s.name, item, sizeOf(item))
	response, err := client.Post(a.region.ingestURL+"/v1/events", "application/json", strings.NewReader(event))
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("ingest answered %s", response.Status)
	}
	a.posted.Add(1)
	return errors.Join(err, response.Body.Close())
}

// betweenRequests makes a change once the requests under way have finished.
func (a *audience) betweenRequests(change func()) {
	a.balancer.Lock()
	defer a.balancer.Unlock()
	change()
}

// awaitMore lets both nodes and ingest do some work with the builds that are running now.
func (a *audience) awaitMore() {
	t := a.region.t
	t.Helper()
	atNodes, posted := a.atNodes.Load(), a.posted.Load()
	harness.Await(t, "more requests", func() error {
		if t.Failed() {
			t.FailNow()
		}
		if a.atNodes.Load() < atNodes+100 || a.posted.Load() < posted+3 {
			return errors.New("there are too few")
		}
		return nil
	})
}
