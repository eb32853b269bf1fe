// Package benchtest sets a fast way of doing a job beside the plain one.
package benchtest

import (
	"testing"
	"time"
)

// Compare runs the two in turn, so that a busy moment favours neither, and reports the ratio of their times.
func Compare(b *testing.B, fast, plain func()) {
	b.Helper()
	var fastTime, plainTime time.Duration
	for b.Loop() {
		fastTime += timed(fast)
		plainTime += timed(plain)
	}
	b.ReportMetric(fastTime.Seconds()/plainTime.Seconds(), "time/plain")
}

func timed(job func()) time.Duration {
	began := time.Now()
	job()
	return time.Since(began)
}
