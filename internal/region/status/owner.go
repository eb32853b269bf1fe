package status

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
)

const (
	forecaster = "forecaster"
	placer     = "placer"
	router     = "router"
)

var services = []string{forecaster, placer, router}

// The units of Owner.Lag.
const (
	Records = "records"
	Batches = "batches"
)

// Owner is the process that does a service's work for a region, or that last did.
type Owner struct {
	Service string `json:"service"`
	// Held says that it is at work. Otherwise it has been gone since Renewed: Released if it stopped, or else silent.
	Held     bool      `json:"held"`
	Released bool      `json:"released,omitempty"`
	Renewed  time.Time `json:"renewed,omitzero"`
	// Process is its host and id. It is empty for an older release, and with a zero Epoch if there has been no owner.
	Process  string `json:"process,omitempty"`
	Epoch    int64  `json:"epoch,omitempty"`
	Log      string `json:"log,omitempty"`
	Settings string `json:"settings,omitempty"`
	// Offset is that of the last record whose results are published, or -1.
	Offset int64 `json:"offset"`
	// Lag is nil if it is not known. It is the owner's own word, or with LagFromKafka the records of the partition
	// after Offset, other regions' too.
	Lag          *int64 `json:"lag"`
	LagUnit      string `json:"lag_unit,omitempty"`
	LagFromKafka bool   `json:"lag_from_kafka,omitempty"`
	// StalledSeconds and Waiting are as in region.Progress.
	StalledSeconds int64           `json:"stalled_seconds,omitempty"`
	Waiting        *waiting.Reason `json:"waiting,omitempty"`

	// placed says that Offset is known, even if it is -1.
	placed bool
}

// ownerOf takes the claim that is held, or else the newest. Those of older releases name no regions, so their log tells.
func ownerOf(service, name, log string, claims []region.Claim, now time.Time) Owner {
	best := Owner{Service: service, Log: log, Offset: -1, placed: true}
	for i := range claims {
		claim := &claims[i]
		at := slices.IndexFunc(claim.Regions, func(p region.Progress) bool { return p.Region == name })
		if claim.Service != service || (at < 0 && (claim.Owner != "" || claim.Log != log)) {
			continue
		}
		owner := claimant(claim, now)
		if at >= 0 {
			owner.addProgress(&claim.Regions[at])
		}
		if best.Epoch == 0 || (owner.Held && !best.Held) {
			best = owner
		}
	}
	return best
}

func claimant(claim *region.Claim, now time.Time) Owner {
	return Owner{
		Service: claim.Service, Held: claim.Held(now), Released: claim.Released, Renewed: claim.Renewed.UTC().Truncate(time.Millisecond),
		Process: claim.Owner, Epoch: claim.Epoch, Log: claim.Log, Settings: claim.Settings, Offset: -1,
	}
}

// addProgress leaves out what is no longer true of an owner that is gone.
func (o *Owner) addProgress(progress *region.Progress) {
	o.Offset, o.placed = progress.Offset, true
	if !o.Held {
		return
	}
	o.Lag, o.LagUnit = new(progress.Lag), Records
	if o.Service == router {
		o.LagUnit = Batches
	}
	o.StalledSeconds, o.Waiting = progress.StalledSeconds, progress.Waiting
}

func stalledWithoutRegion(claims []region.Claim, now time.Time) (stalled []Owner) {
	for i := range claims {
		for _, progress := range claims[i].Regions {
			if progress.Region == "" && progress.StalledSeconds > 0 && claims[i].Held(now) {
				owner := claimant(&claims[i], now)
				owner.addProgress(&progress)
				stalled = append(stalled, owner)
			}
		}
	}
	return stalled
}

// Partition reads the owner's log, "cluster/topic/id/partition".
func (o *Owner) Partition() (topic string, partition int, ok bool) {
	parts := strings.Split(o.Log, "/")
	if len(parts) < 4 {
		return "", 0, false
	}
	partition, err := strconv.Atoi(parts[len(parts)-1])
	return parts[len(parts)-3], partition, err == nil
}

// AddLag asks Kafka for the lags that no owner tells. After an error, the report holds all that it did.
func (r *Report) AddLag(ctx context.Context, kafka *bus.Kafka) error {
	topics := map[string]*bus.Topic{}
	for _, of := range r.Regions {
		for i := range of.Owners {
			if err := of.Owners[i].addLag(ctx, kafka, topics); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o *Owner) addLag(ctx context.Context, kafka *bus.Kafka, topics map[string]*bus.Topic) (err error) {
	name, partition, ok := o.Partition()
	if o.Lag != nil || !o.placed || !ok {
		return nil
	}
	if topics[name] == nil {
		if topics[name], err = kafka.Topic(ctx, name); err != nil {
			return err
		}
	}
	if topics[name].Log(partition) != o.Log { // the topic was made again, or these are other brokers
		return nil
	}
	first, end, err := topics[name].Offsets(ctx, partition)
	if err == nil {
		o.Lag, o.LagUnit, o.LagFromKafka = new(max(0, end-max(first, o.Offset+1))), Records, true
	}
	return err
}
