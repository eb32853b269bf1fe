package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

const (
	// gatherTime lets a busy node's reports share a request to Kafka.
	gatherTime = 5 * time.Millisecond
	// After a request with busyRecords, the next waits busyTime: each costs every service a round of its own.
	busyRecords = 16
	busyTime    = 25 * time.Millisecond
	// hitTime is how long reports of hits may wait for company. No decision waits for them.
	hitTime   = 200 * time.Millisecond
	retryTime = time.Second
	// recordOverhead is about what a queued report takes beside its JSON.
	recordOverhead = 100
	// usualBytes has room for the JSON of most reports.
	usualBytes = 256
)

// outbox sends reports to Kafka in order. It never blocks its callers: while Kafka is away it keeps what
// fits in its memory, and drops and counts the rest.
type outbox struct {
	config         *Config
	region, source string
	limit          int64
	tooLargeLog    zerolog.Logger
	// wake says that something is queued, and urgent that it is more than hits.
	wake, urgent chan struct{}

	mu      sync.Mutex
	queue   []bus.Record
	bytes   int64 // queued or being sent
	seq     int64
	closed  bool
	dropped map[string]struct{} // open sessions whose starts were dropped

	delivered, drops atomic.Int64
}

func newOutbox(config *Config, region string) *outbox {
	return &outbox{
		config: config, region: region, source: schemas.NodeSource + rand.Text()[:16], limit: cmp.Or(config.ReportBytes, DefaultReportBytes),
		wake: make(chan struct{}, 1), urgent: make(chan struct{}, 1), dropped: map[string]struct{}{},
		tooLargeLog: config.Log.Sample(&zerolog.BurstSampler{Burst: 1, Period: time.Minute}),
	}
}

// offer queues an event if there is room. The end of a session whose start was queued always has room,
// since without it the placer would keep the item locked.
func (o *outbox) offer(event schemas.Event) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	fits := o.bytes < o.limit
	if event.Kind == schemas.KindEnd {
		_, orphan := o.dropped[event.Session]
		delete(o.dropped, event.Session)
		fits = !orphan
	}
	if fits {
		o.add(event)
		return true
	}
	if o.drops.Add(1) == 1 {
		o.config.Log.Warn().Msg("the memory for reports is full, so new ones are dropped until Kafka takes some")
	}
	if event.Kind == schemas.KindStart {
		o.dropped[event.Session] = struct{}{}
	}
	return false
}

// put queues events whatever the limit, and returns the number of the last.
func (o *outbox) put(events ...schemas.Event) int64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, event := range events {
		o.add(event)
	}
	return o.seq
}

func (o *outbox) add(event schemas.Event) {
	o.seq++
	event.Source, event.Seq = o.source, o.seq
	event.Time = cmp.Or(event.Time, schemas.Time(time.Now().Unix()))
	if event.Kind != schemas.KindFlow {
		event.Site = o.config.Site
	}
	value, _ := event.AppendJSON(make([]byte, 0, usualBytes)) // an event without a topology or a forecast always encodes
	o.queue = append(o.queue, bus.Record{Value: value})
	o.bytes += int64(len(value)) + recordOverhead
	notify(o.wake)
	if event.Kind != schemas.KindRequest || o.bytes > o.limit/4 {
		notify(o.urgent)
	}
}

// has reports whether Kafka has acknowledged the event of the given number.
func (o *outbox) has(seq int64) bool { return o.delivered.Load() >= seq }

// await returns once Kafka has acknowledged an event, or the context has ended.
func (o *outbox) await(ctx context.Context, seq int64) {
	for ctx.Err() == nil && !o.has(seq) {
		pause(ctx, busyTime)
	}
}

func (o *outbox) waiting() int64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.bytes
}

// close makes run return once the queue is empty.
func (o *outbox) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	notify(o.wake)
	notify(o.urgent)
}

func (o *outbox) run(ctx context.Context) {
	var topic *bus.Topic
	for {
		o.mu.Lock()
		records, bytes, seq, closed := o.queue, o.bytes, o.seq, o.closed
		o.queue = nil
		o.mu.Unlock()
		if len(records) == 0 && closed {
			return
		}
		if len(records) > 0 && !o.send(ctx, &topic, records) {
			o.config.Log.Warn().Int64("reports", seq-o.delivered.Load()).Msg("stopped with reports that Kafka has not taken")
			return
		}
		o.delivered.Store(seq)
		o.mu.Lock()
		o.bytes -= bytes
		o.mu.Unlock()
		if !closed {
			pause(ctx, gatherTimeAfter(len(records)))
			<-o.wake
			select {
			case <-o.urgent:
			case <-time.After(hitTime):
			}
		}
	}
}

func gatherTimeAfter(records int) time.Duration {
	if records >= busyRecords {
		return busyTime
	}
	return gatherTime
}

// send tries until the context ends. Events that are written twice count once, by Source and Seq.
func (o *outbox) send(ctx context.Context, topic **bus.Topic, records []bus.Record) bool {
	for warned := false; ctx.Err() == nil; pause(ctx, retryTime) {
		var err error
		if *topic == nil {
			*topic, err = o.config.Kafka.Topic(ctx, o.config.Names.EventsTopic())
		}
		if err == nil {
			if err = (*topic).ProduceThoseThatFit(ctx, o.region, records, o.dropTooLarge); err == nil {
				return true
			}
		}
		*topic = nil
		if !warned && ctx.Err() == nil {
			warned = true
			o.config.Log.Warn().Err(err).Msg("cannot report to Kafka; trying again")
		}
	}
	return false
}

// dropTooLarge keeps one report, which is mostly a part of an inventory, from holding up all the rest.
func (o *outbox) dropTooLarge(_ int, reason error) {
	o.drops.Add(1)
	o.tooLargeLog.Error().Err(reason).Msg("dropped a report; raise max.message.bytes of the events topic to 1 MiB")
}

func notify(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
