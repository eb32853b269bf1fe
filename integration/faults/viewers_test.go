//go:build integration

package faults_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

const (
	// firstRequest is in the past, on 1 January 2024, so the wall clock never moves a region.
	firstRequest = 1_704_067_200
	// secondsApart lets a few hundred requests span hours, in which forecasts change.
	secondsApart = 30
	catalogItems = 300
	siteBytes    = 40_000
	streamEvery  = 100 * time.Millisecond
)

// viewerRegion is a ring of small sites, and the source of its synthetic requests.
type viewerRegion struct {
	name string
	spec topology.Spec

	random     *rand.Rand
	popularity *rand.Zipf
	drawn      int64
	// acknowledged counts the requests that ingest has answered with 200, each once.
	acknowledged atomic.Int64
}

func newRegion(name string, seed uint64) *viewerRegion {
	random := rand.New(rand.NewPCG(seed, 1))
	r := &viewerRegion{name: name, random: random, popularity: rand.NewZipf(random, 1.1, 4, catalogItems-1)}
	r.spec = topology.Spec{Region: name, Origin: "origin"}
	r.addSite("a", "origin")
	r.addSite("b", "a")
	r.addSite("c", "b", "origin")
	return r
}

func (r *viewerRegion) addSite(name string, neighbours ...string) {
	r.spec.Sites = append(r.spec.Sites, topology.SiteSpec{Name: name, Capacity: fmt.Sprint(siteBytes)})
	for _, neighbour := range neighbours {
		r.spec.Links = append(r.spec.Links, topology.LinkSpec{Between: []string{neighbour, name}})
	}
}

func itemSize(item int64) int64 { return 1000 + item*37%3000 }

// now is the time of the last request drawn.
func (r *viewerRegion) now() int64 { return firstRequest + r.drawn*secondsApart }

// draw returns the next requests. The ranking turns, so that caches never settle.
func (r *viewerRegion) draw(count int) (events []schemas.Event) {
	for range count {
		r.drawn++
		item := (int64(r.popularity.Uint64()) + r.drawn/50) % catalogItems
		events = append(events, schemas.Event{
			Region: r.name, Source: "viewers", Seq: r.drawn, Time: schemas.Time(r.now()),
			Site: r.spec.Sites[r.random.IntN(len(r.spec.Sites))].Name, Item: fmt.Sprint("/film-", item),
			Size: itemSize(item), Bitrate: 80, Duration: 1 + r.random.Int64N(300),
		})
	}
	return events
}

type answer struct {
	status     int
	retryAfter string
	body       string
}

// post makes one attempt.
func (s *stage) post(ctx context.Context, events []schemas.Event) (answer, error) {
	body, err := json.Marshal(events)
	if err != nil {
		return answer{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.ingest.URL+"/v1/events", bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{}, err
	}
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header.Get("Retry-After"), string(text)}, errors.Join(err, response.Body.Close())
}

// deliver sends the same events until ingest acknowledges them, as a sender must.
func (s *stage) deliver(events []schemas.Event) error {
	ctx, cancel := context.WithTimeout(s.t.Context(), harness.Patience)
	defer cancel()
	for {
		got, err := s.post(ctx, events)
		switch {
		case err == nil && got.status == http.StatusOK:
			return nil
		case err == nil && got.retryAfter == "":
			return fmt.Errorf("ingest answered %d: %s", got.status, got.body)
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return errors.Join(fmt.Errorf("ingest acknowledged nothing; its last answer was %+v", got), err)
		}
	}
}

func (s *stage) deliverNext(count int) error {
	var events []schemas.Event
	for _, r := range s.regions {
		events = append(events, r.draw(count)...)
	}
	if err := s.deliver(events); err != nil {
		return err
	}
	for _, r := range s.regions {
		r.acknowledged.Add(int64(count))
	}
	return nil
}

// send delivers that many more requests to each region.
func (s *stage) send(count int) {
	s.t.Helper()
	harness.Check(s.t, s.deliverNext(count))
}

// stream keeps requests coming until the returned function is called.
func (s *stage) stream(count int) (stop func()) {
	stopped, done := make(chan struct{}), make(chan error, 1)
	go func() {
		ticker := time.NewTicker(streamEvery)
		defer ticker.Stop()
		for {
			select {
			case <-stopped:
				done <- nil
				return
			case <-ticker.C:
				if err := s.deliverNext(count); err != nil {
					done <- err
					return
				}
			}
		}
	}()
	stop = sync.OnceFunc(func() {
		close(stopped)
		if err := <-done; err != nil {
			s.t.Error(err)
		}
	})
	s.t.Cleanup(stop)
	return stop
}

// awaitMore waits until the stream has had another delivery acknowledged.
func (s *stage) awaitMore() {
	s.t.Helper()
	r := s.regions[len(s.regions)-1]
	before := r.acknowledged.Load()
	harness.Await(s.t, "ingest to acknowledge more", func() error {
		if r.acknowledged.Load() == before {
			return fmt.Errorf("it stays at %d", before)
		}
		return nil
	})
}
