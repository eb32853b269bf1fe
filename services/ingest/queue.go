package ingest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// maxQueueRegions bounds the counters of a queue that takes any region's name.
const maxQueueRegions = 10_000

// partitionQueue holds what waits to be written. One write is under way at a time, which keeps the order through
// retries. Whatever arrives meanwhile goes into the next, so batches grow with the load and a lone
// event waits for no timer.
type partitionQueue struct {
	service   *Service
	partition int

	mutex   sync.Mutex
	waiting []*job
	writing bool
	// counted is each region's last Seq under source.
	counted map[string]int64
	source  string
}

func (s *Service) queueOf(region string) *partitionQueue {
	partition := s.config.Topic.Partition(region)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.queues[partition] == nil {
		s.queues[partition] = &partitionQueue{service: s, partition: partition}
	}
	return s.queues[partition]
}

type job struct {
	ctx     context.Context
	region  string
	records []bus.Record
	done    chan error
}

func (j *job) wait() error {
	select {
	case err := <-j.done:
		return err
	case <-j.ctx.Done():
		return fmt.Errorf("no acknowledgement from Kafka: %w", j.ctx.Err())
	}
}

func (q *partitionQueue) add(ctx context.Context, p regionEvents) (*job, error) {
	j := &job{ctx: ctx, region: p.region, records: make([]bus.Record, len(p.events)), done: make(chan error, 1)}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.counted == nil || len(q.counted) >= maxQueueRegions {
		// Each queue has sources of its own, since a region changes queues when its partition becomes known.
		q.counted, q.source = map[string]int64{}, q.service.source+strconv.FormatInt(q.service.sources.Add(1), 10)
	}
	key, seq := []byte(p.region), q.counted[p.region]
	defer func() { q.counted[p.region] = seq }()
	text := make([]byte, 0, 160*len(p.events))
	for i := range p.events {
		event, start := &p.events[i], len(text)
		if event.ID == "" && event.Source == "" {
			seq++
			event.Source, event.Seq = q.source, seq
		}
		var err error
		if text, err = event.AppendJSON(text); err != nil {
			return nil, err
		}
		if len(text)-start > schemas.MaxEventBytes {
			return nil, fmt.Errorf("event %d: %w", i+1, errEventTooLong)
		}
		j.records[i] = bus.Record{Key: key, Value: text[start:len(text):len(text)]}
	}
	q.waiting = append(slices.DeleteFunc(q.waiting, (*job).abandoned), j)
	if !q.writing {
		q.writing = true
		go q.writeAll()
	}
	return j, nil
}

var errEventTooLong = fmt.Errorf("with its identity, the event is longer than the limit of %d bytes", schemas.MaxEventBytes)

func (j *job) abandoned() bool { return j.ctx.Err() != nil }

func (q *partitionQueue) writeAll() {
	for {
		q.mutex.Lock()
		jobs := slices.DeleteFunc(q.waiting, (*job).abandoned)
		q.waiting, q.writing = nil, len(jobs) > 0
		q.mutex.Unlock()
		if len(jobs) == 0 {
			return
		}
		q.write(jobs)
	}
}

// write gives up once any of the senders has, and queues the others again. So events whose sender was
// told of a failure are not written when Kafka comes back, long after.
func (q *partitionQueue) write(jobs []*job) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var gaveUp atomic.Bool
	records := slices.Clip(jobs[0].records)
	for i, j := range jobs {
		if i > 0 {
			records = append(records, j.records...)
		}
		defer context.AfterFunc(j.ctx, func() { gaveUp.Store(true); cancel() })()
	}
	began := time.Now()
	_, err := q.service.config.Topic.Append(ctx, q.partition, records...)
	if err != nil && gaveUp.Load() {
		q.mutex.Lock()
		q.waiting = append(jobs, q.waiting...)
		q.mutex.Unlock()
		return
	}
	if large, isLarge := errors.AsType[*bus.TooLargeError](err); isLarge {
		jobs, err = q.refuseOne(jobs, large), nil
	}
	q.service.metrics.wrote(jobs, time.Since(began), err)
	for _, j := range jobs {
		j.done <- err
	}
}

// refuseOne fails only the job with a record that the topic will never take. It queues those behind it again,
// and returns those that were written.
func (q *partitionQueue) refuseOne(jobs []*job, large *bus.TooLargeError) (written []*job) {
	at, index := 0, large.Index
	for ; index >= len(jobs[at].records); at++ {
		index -= len(jobs[at].records)
	}
	q.service.metrics.failures.Inc()
	jobs[at].done <- refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("event %d of region %q: %v; those before it were written", index+1, jobs[at].region, large)}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.waiting = slices.Concat(jobs[at+1:], q.waiting)
	return jobs[:at]
}
