//go:build integration

package nodes

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// watchTitles has a viewer at each site watch titles of skewed popularity without a pause, some only in
// part. It returns the number of requests.
func (r *region) watchTitles(seed uint64, sessions int) int64 {
	var requests atomic.Int64
	var viewers sync.WaitGroup
	for n, s := range r.sites {
		viewers.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(n)))
			popularity := rand.NewZipf(random, 1.1, 2, titles-1)
			for range sessions {
				items := segments(int(popularity.Uint64()))
				items = items[:min(len(items), 2+random.IntN(2*len(items)))]
				s.watch(items...)
				requests.Add(int64(len(items)))
			}
		})
	}
	viewers.Wait()
	return requests.Load()
}

// diskUse counts the files that were there both before and after a walk, and so all at one moment. A
// fill that is being put in place has two names, and counts once.
func (s *site) diskUse() (bytes int64) {
	found := map[string]os.FileInfo{}
	for _, part := range []string{"items", "scratch"} {
		for name := range s.files(part) {
			path := filepath.Join(s.dir, part, name)
			if info, err := os.Stat(path); err == nil {
				found[path] = info
			}
		}
	}
	counted := map[uint64]bool{}
	for path, before := range found {
		inode := before.Sys().(*syscall.Stat_t).Ino
		if after, err := os.Stat(path); err == nil && os.SameFile(before, after) && !counted[inode] {
			counted[inode] = true
			bytes += before.Size()
		}
	}
	return bytes
}

// measureDisks samples every folder until the returned function is called, which gives each one's peak.
func (r *region) measureDisks() (stop func() map[*site]int64) {
	ctx, cancel := context.WithCancel(r.t.Context())
	peaks := map[*site]int64{}
	var sampler sync.WaitGroup
	sampler.Go(func() {
		for samples := time.Tick(20 * time.Millisecond); ctx.Err() == nil; <-samples {
			for _, s := range r.sites {
				peaks[s] = max(peaks[s], s.diskUse())
			}
		}
	})
	return func() map[*site]int64 {
		cancel()
		sampler.Wait()
		return peaks
	}
}

func TestUnderLoadCapacityHoldsAndTheOriginSendsWhatABacktestSays(t *testing.T) {
	for _, policy := range []string{"lru", "auto"} {
		t.Run(policy, func(t *testing.T) {
			r := newRegion(t, 0)
			for _, s := range r.sites {
				s.capacity = sizeOf(segments(0)...) * titles * 15 / 100
			}
			r.start(ring, policy)

			stop := r.measureDisks()
			requests := r.watchTitles(1, 60)
			for s, peak := range stop() {
				if peak > s.capacity || peak < s.capacity/2 {
					t.Errorf("the files of %s peaked at %d bytes, and its capacity is %d", s.name, peak, s.capacity)
				}
			}
			predicted := r.backtest(policy, requests)
			r.awaitAgreement()
			sent := r.origin.sent()
			ratio := float64(sent) / float64(predicted.OriginBytes)
			t.Logf("%d requests: the origin sent %d bytes, %.3f of the backtest's %d", requests, sent, ratio, predicted.OriginBytes)
			if math.Abs(ratio-1) > 0.1 {
				t.Error("that is not within 10%")
			}
		})
	}
}
