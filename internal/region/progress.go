package region

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/schemas"
)

// OwnerSilence is how long after its last report an owner counts as gone: five renewals of its lease.
const OwnerSilence = 5 * holdEvery

// Progress is what a region's owner last said of its work. It travels in the owner's lease.
type Progress struct {
	Region string `json:"region"`
	// Offset is that of the last record whose results are published, or -1.
	Offset int64 `json:"offset"`
	// Lag counts the partition's records still to be handled. For a router it counts batches of decisions.
	Lag int64 `json:"lag"`
	// StalledSeconds is how long the region has had work and made no progress. It is zero, and Waiting nil, unless that is long.
	StalledSeconds int64           `json:"stalled_seconds,omitempty"`
	Waiting        *waiting.Reason `json:"waiting,omitempty"`
}

// Claim is a service's lease on a partition, as others see it.
type Claim struct {
	Service string
	// Owner is the host and the id of the process. Earlier releases give neither it nor Regions.
	Owner string
	Epoch int64
	// Log and Settings are as in schemas.Envelope.
	Log, Settings string
	Renewed       time.Time
	// Released says that the owner stopped and gave the partition up.
	Released bool
	Regions  []Progress
}

// Held reports whether the owner is at work.
func (c *Claim) Held(now time.Time) bool { return !c.Released && now.Sub(c.Renewed) < OwnerSilence }

// ReadClaims lists a deployment's leases by service, the newest of each first. It creates nothing, and makes one attempt.
func ReadClaims(ctx context.Context, js natsjs.JetStream, names schemas.Names) (claims []Claim, err error) {
	bucket, err := js.KeyValue(ctx, LeaseBucket(names))
	if errors.Is(err, natsjs.ErrBucketNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	watcher, err := bucket.Watch(ctx, "*.*", natsjs.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	defer func() { _ = watcher.Stop() }() // the server drops a consumer that is left
	for entry := range watcher.Updates() {
		if entry == nil { // the end of what is stored
			slices.SortFunc(claims, func(a, b Claim) int { return cmp.Or(cmp.Compare(a.Service, b.Service), cmp.Compare(b.Epoch, a.Epoch)) })
			return claims, nil
		}
		claims = append(claims, claimIn(entry))
	}
	return nil, cmp.Or(ctx.Err(), errors.New("the list of leases was cut short"))
}

// claimIn gives a record that cannot be read no owner.
func claimIn(entry natsjs.KeyValueEntry) Claim {
	var record leaseRecord
	if json.Unmarshal(entry.Value(), &record) != nil {
		record = leaseRecord{Released: true}
	}
	service, _, _ := strings.Cut(entry.Key(), ".")
	return Claim{
		Service: service, Owner: record.Owner, Epoch: record.Epoch, Log: record.Log, Settings: record.Settings,
		Renewed: entry.Created(), Released: record.Released, Regions: record.Regions,
	}
}
