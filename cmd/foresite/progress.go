package main

import (
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	progressSteps  = 1000
	progressPeriod = 200 * time.Millisecond
)

// showProgress draws a bar on a terminal until stop is first called. Describe names the work under
// way, and share is polled from another goroutine.
func showProgress(con *console, share func() float64) (describe func(string), stop func()) {
	if !con.terminal {
		return func(string) {}, func() {}
	}
	bar := progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(con.err),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true))
	done := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		ticker := time.NewTicker(progressPeriod)
		defer ticker.Stop()
		for {
			select {
			case <-done:
				_ = bar.Clear()
				return
			case <-ticker.C:
				// A full bar would finish for good, and another pass may follow.
				_ = bar.Set(min(int(share()*progressSteps), progressSteps-1))
			}
		}
	})
	return bar.Describe, sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
}
