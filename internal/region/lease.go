package region

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"sync"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

const (
	leaseVersion = 1
	holdEvery    = 2 * time.Second
)

// ErrSuperseded reports that another process has claimed a partition.
var ErrSuperseded = errors.New("another process has taken the partition over")

// Lease is a service's claim on a partition. The consumer group says who may claim; the lease adds
// the epoch that fences an earlier owner off, and tells that owner so. It is safe for concurrent use.
type Lease struct {
	Partition int
	// Epoch is above every earlier owner's.
	Epoch int64
	// Monitor hears how the work goes.
	Monitor *Monitor

	host *Host
	key  string
	// progress is nil until the work begins.
	progress func() []Progress

	writing  sync.Mutex
	bucket   natsjs.KeyValue
	revision uint64

	mu       sync.Mutex
	marks    map[string]int64
	released bool
}

type leaseRecord struct {
	Version int              `json:"v"`
	Epoch   int64            `json:"epoch"`
	Log     string           `json:"log"`
	Marks   map[string]int64 `json:"marks,omitempty"`
	// The rest is as in a Claim.
	Owner    string     `json:"owner,omitempty"`
	Settings string     `json:"settings,omitempty"`
	Released bool       `json:"released,omitempty"`
	Regions  []Progress `json:"regions,omitempty"`
}

// LeaseBucket is the JetStream key-value bucket that holds a deployment's leases.
func LeaseBucket(names schemas.Names) string { return string(names) + "_leases" }

func leaseKey(service string, partition int) string { return fmt.Sprintf("%s.%d", service, partition) }

func (h *Host) claim(ctx context.Context, partition int) (*Lease, error) {
	l := &Lease{Partition: partition, host: h, key: leaseKey(h.Service, partition)}
	name := LeaseBucket(h.Names)
	return l, h.JetStream.Retry(ctx, "claim a partition", func(ctx context.Context) (err error) {
		if l.bucket, err = h.JetStream.KeyValueBucket(ctx, name); err != nil {
			return err
		}
		before, revision, err := l.read(ctx)
		if err != nil {
			return err
		}
		// The clock keeps epochs rising even if NATS has lost its data.
		l.Epoch, l.marks = max(before.Epoch+1, time.Now().UnixMilli()), map[string]int64{}
		if before.Log == h.Events.Log(partition) {
			maps.Copy(l.marks, before.Marks)
		}
		if revision == 0 {
			l.revision, err = l.bucket.Create(ctx, l.key, l.record())
		} else {
			l.revision, err = l.bucket.Update(ctx, l.key, l.record(), revision)
		}
		return err
	})
}

// read may be stale, which the compare-and-set that follows it shows.
func (l *Lease) read(ctx context.Context) (record leaseRecord, revision uint64, err error) {
	entry, err := l.bucket.Get(ctx, l.key)
	if errors.Is(err, natsjs.ErrKeyNotFound) {
		return record, 0, nil
	} else if err != nil {
		return record, 0, err
	}
	if json.Unmarshal(entry.Value(), &record) != nil {
		record = leaseRecord{}
	}
	return record, entry.Revision(), nil
}

func (l *Lease) record() []byte {
	var regions []Progress
	if l.progress != nil {
		regions = l.progress()
	} else {
		regions = l.host.NewMonitor(l.Partition, topology.RegionNames(l.host.RegionsOf(l.Partition))...).Progress()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	data, _ := json.Marshal(leaseRecord{ // numbers and text always encode
		Version: leaseVersion, Epoch: l.Epoch, Log: l.host.Events.Log(l.Partition), Marks: l.marks,
		Owner: processName(), Settings: l.host.Settings, Released: l.released, Regions: regions,
	})
	return data
}

// Hold stores the marks, and proves that nobody had claimed the partition when it was called.
func (l *Lease) Hold(ctx context.Context) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	superseded := false
	err := l.host.JetStream.Retry(ctx, "renew the claim on a partition", func(ctx context.Context) error {
		revision, err := l.bucket.Update(ctx, l.key, l.record(), l.revision)
		if err == nil {
			l.revision = revision
			return nil
		}
		if _, lookup := l.host.JetStream.KeyValue(ctx, l.bucket.Bucket()); errors.Is(lookup, natsjs.ErrBucketNotFound) {
			superseded = true // NATS has lost its data: start again
			return nil
		}
		now, revision, readErr := l.read(ctx)
		if readErr != nil {
			return err
		}
		if now.Epoch == l.Epoch { // our own write, whose answer was lost
			l.revision = revision
			return err
		}
		superseded = true
		return nil
	})
	if superseded {
		return ErrSuperseded
	}
	return err
}

// release stores the marks, and says that the partition has no owner. Both only help the next.
func (l *Lease) release(ctx context.Context) {
	l.mu.Lock()
	l.released = true
	l.mu.Unlock()
	_ = l.Hold(ctx)
}

// PublishedBy is the offset up to which another service says that it has published a region's results, or -1.
// It counts only what follows from this lease's log, with the same settings.
func (l *Lease) PublishedBy(ctx context.Context, service, region string) int64 {
	other := &Lease{key: leaseKey(service, l.Partition), bucket: l.bucket}
	record, _, err := other.read(ctx)
	if err != nil || record.Log != l.host.Events.Log(l.Partition) || record.Settings != l.host.Settings {
		return -1
	}
	for _, progress := range record.Regions {
		if progress.Region == region {
			return progress.Offset
		}
	}
	return -1
}

// Mark returns an offset, or other progress, that this owner or an earlier one has noted, or -1.
func (l *Lease) Mark(name string) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if offset, ok := l.marks[name]; ok {
		return offset
	}
	return -1
}

// SetMark notes how far some work has got. It is stored within seconds, so the next owner repeats little.
func (l *Lease) SetMark(name string, offset int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.marks[name] = offset
}

var processName = sync.OnceValue(func() string {
	host, _ := os.Hostname() // the id alone still tells processes apart
	return fmt.Sprintf("%s/%d", host, os.Getpid())
})
