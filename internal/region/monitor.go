package region

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
)

const (
	// DefaultStallAfter outlasts a change of leader in either broker.
	DefaultStallAfter = 10 * time.Second
	// remindEvery is how often a stall that goes on is logged.
	remindEvery = time.Minute
)

// Monitor watches the work on a partition's regions, through any restarts. When that makes no progress, it says
// why in the log, in metrics and in the lease. It is safe for concurrent use.
type Monitor struct {
	host      *Host
	partition int
	// regions has one empty name for a partition without any.
	regions []string
	notes   waiting.Notes

	mu sync.Mutex
	// furthest is the best position so far, which makes work that is redone after a failure no progress.
	furthest, lag int64
	moved         time.Time
	resting       bool
	failure       error
	failed        time.Time
	offsets       map[string]int64

	rollbacks, truncations, failures, unreadable int64
	// stalledSince and warned are zero unless a stall has been logged.
	stalledSince, warned time.Time
}

// NewMonitor returns a monitor that has yet to Watch.
func (h *Host) NewMonitor(partition int, regions ...string) *Monitor {
	if len(regions) == 0 {
		regions = []string{""}
	}
	return &Monitor{host: h, partition: partition, regions: regions, furthest: math.MinInt64, moved: time.Now(), offsets: map[string]int64{}}
}

// Watch returns the context for the work, and the function that ends the watching.
func (m *Monitor) Watch(ctx context.Context) (_ context.Context, stop func()) {
	return m.notes.Watch(ctx), inBackground(ctx, func(ctx context.Context) {
		for watching := true; watching; watching = Sleep(ctx, min(time.Second, m.stallAfter()/2)) {
			m.report()
		}
		for _, region := range m.regions {
			m.host.RegionMetrics.Remove(region, m.subject())
		}
	})
}

func (m *Monitor) stallAfter() time.Duration { return cmp.Or(m.host.StallAfter, DefaultStallAfter) }

func (m *Monitor) subject() string { return "progress " + strconv.Itoa(m.partition) }

// Reached says how far the work has got, and how much is left. With nothing left, getting no further is no stall.
func (m *Monitor) Reached(position, lag int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lag, m.resting = lag, false
	if position > m.furthest || lag == 0 {
		m.furthest, m.moved, m.failure = position, time.Now(), nil
	}
}

// SetLag corrects what is left, while the work is held up.
func (m *Monitor) SetLag(lag int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lag = lag
}

// Rest says that until the next Reached there is nothing to do, unless a wait is noted.
func (m *Monitor) Rest() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.resting = true
}

// Published notes the offset up to which a region's results are out.
func (m *Monitor) Published(region string, offset int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.offsets[region] = offset
}

// Failed notes why the work starts again.
func (m *Monitor) Failed(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure, m.failed, m.resting = err, time.Now(), false
	switch {
	case errors.Is(err, ErrSuperseded), errors.Is(err, errOutOfGroup):
	case errors.Is(err, jetstream.ErrRolledBack):
		m.rollbacks++
	case isTruncation(err):
		m.truncations++
	default:
		m.failures++
	}
}

func isTruncation(err error) bool {
	gap, isGap := errors.AsType[*bus.GapError](err)
	return isGap && gap.Resumed < gap.Wanted
}

func (m *Monitor) foundTruncation() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.truncations++
}

func (m *Monitor) skippedBatch() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.unreadable++
}

// Progress has an entry for each region.
func (m *Monitor) Progress() (all []Progress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	stalled, reason := m.stall()
	for _, region := range m.regions {
		offset, known := m.offsets[region]
		if !known {
			offset = -1
		}
		all = append(all, Progress{Region: region, Offset: offset, Lag: m.lag, StalledSeconds: stalled, Waiting: reason})
	}
	return all
}

// stall has no reason unless there is one. It needs the lock.
func (m *Monitor) stall() (seconds int64, _ *waiting.Reason) {
	// The text goes into every renewal of the lease.
	const longestFailure = 400
	reason, noted := m.notes.Latest()
	if m.resting && !noted {
		m.moved = time.Now()
	}
	still := time.Since(m.moved)
	switch {
	case still < m.stallAfter():
		return 0, nil
	case m.failure != nil && (!noted || time.Since(m.failed) < m.stallAfter()):
		reason = waiting.Reason{Cause: waiting.Restart, Detail: fmt.Sprintf("its work is starting again, after: %.*s", longestFailure, m.failure)}
	case !noted:
		reason = waiting.Reason{Cause: waiting.Work, Detail: "it waits for nothing else, so it is busy or hangs"}
	}
	return int64(math.Ceil(still.Seconds())), &reason
}

func (m *Monitor) report() {
	m.mu.Lock()
	defer m.mu.Unlock()
	seconds, reason := m.stall()
	m.log(seconds, reason)
	partition := []string{"partition", strconv.Itoa(m.partition)}
	for _, region := range m.regions {
		m.host.RegionMetrics.Replace(region, m.subject(), func(s *MetricSet) {
			s.Gauge("stalled_seconds", "How long the region has had work and made no progress. Short spells show as zero.", float64(seconds), partition...)
			if reason != nil {
				s.Gauge("waiting", "What a stalled region waits for.", 1, append([]string{"cause", string(reason.Cause)}, partition...)...)
			}
			for cause, count := range map[string]int64{"nats_rollback": m.rollbacks, "log_truncated": m.truncations, "failure": m.failures} {
				s.Counter("restarts", "Times that this owner went back to a checkpoint.", count, append([]string{"cause", cause}, partition...)...)
			}
			s.Counter("unreadable_batches", "Batches of the partition that this owner could not read, and skipped.", m.unreadable, partition...)
		})
	}
}

func (m *Monitor) log(seconds int64, reason *waiting.Reason) {
	switch {
	case reason != nil && time.Since(m.warned) >= remindEvery:
		m.warned, m.stalledSince = time.Now(), m.moved
		for _, region := range m.regions {
			m.host.Log.Warn().Str("region", region).Int("partition", m.partition).Int64("seconds", seconds).Int64("lag", m.lag).
				Str("cause", string(reason.Cause)).Msg("stalled: " + reason.Detail)
		}
	case reason == nil && !m.warned.IsZero():
		for _, region := range m.regions {
			m.host.Log.Info().Str("region", region).Int("partition", m.partition).
				Int64("seconds", int64(time.Since(m.stalledSince).Seconds())).Msg("no longer stalled")
		}
		m.warned = time.Time{}
	}
}
