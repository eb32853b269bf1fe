package status

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// Report is what is known of a deployment at one moment.
type Report struct {
	Version int       `json:"v"`
	Time    time.Time `json:"time"`
	Regions []Region  `json:"regions"`
	// Partitions has the owners that are stalled on a partition without a region.
	Partitions []Owner `json:"stalled_partitions,omitempty"`
}

// Region is one region of a Report.
type Region struct {
	Name string `json:"region"`
	// Healthy says that every service has an owner, and none is stalled.
	Healthy bool `json:"healthy"`
	// Owners has the forecaster's, the placer's and the router's, in that order.
	Owners []Owner `json:"owners"`
	// State is nil if no placer has stored one that this build can read.
	State *State `json:"state"`
}

// Read asks NATS once, and creates nothing. With a name it reports that region alone, if anything is known of it.
func Read(ctx context.Context, js natsjs.JetStream, names schemas.Names, only string) (*Report, error) {
	claims, err := region.ReadClaims(ctx, js, names)
	if err != nil {
		return nil, fmt.Errorf("cannot read the leases from NATS: %w", err)
	}
	claims = slices.DeleteFunc(claims, func(c region.Claim) bool { return !slices.Contains(services, c.Service) })
	report := &Report{Version: Version, Time: time.Now().UTC().Truncate(time.Millisecond), Regions: []Region{}}
	logs := regionLogs(claims, report.Time)
	var tables lastTables
	if slices.ContainsFunc(claims, func(c region.Claim) bool { return c.Owner == "" }) {
		if tables, err = readLastTables(ctx, js, names, only); err != nil {
			return nil, fmt.Errorf("cannot read the regions of an older release from NATS: %w", err)
		}
		tables.addLogs(logs)
	}
	for _, name := range slices.Sorted(maps.Keys(logs)) {
		if only != "" && name != only {
			continue
		}
		r := Region{Name: name, Healthy: true}
		for _, service := range services {
			owner := ownerOf(service, name, logs[name], claims, report.Time)
			tables.addOffset(&owner, name)
			r.Owners = append(r.Owners, owner)
			r.Healthy = r.Healthy && owner.Held && owner.StalledSeconds == 0
		}
		if r.State, err = readState(ctx, js, names, name); err != nil {
			return nil, fmt.Errorf("cannot read the state of region %q from NATS: %w", name, err)
		}
		report.Regions = append(report.Regions, r)
	}
	if only == "" {
		report.Partitions = stalledWithoutRegion(claims, report.Time)
	}
	return report, nil
}

// regionLogs gives each region that a claim names the log of the newest such claim. It leaves out those that
// were removed: a forecaster is at work on their partition, and no owner names them.
func regionLogs(claims []region.Claim, now time.Time) map[string]string {
	logs := map[string]string{}
	for _, claim := range slices.SortedFunc(slices.Values(claims), func(a, b region.Claim) int { return cmp.Compare(a.Epoch, b.Epoch) }) {
		for _, progress := range claim.Regions {
			logs[progress.Region] = claim.Log
		}
	}
	delete(logs, "")
	maps.DeleteFunc(logs, func(name, log string) bool { return wasRemoved(name, log, claims, now) })
	return logs
}

func wasRemoved(name, log string, claims []region.Claim, now time.Time) (removed bool) {
	for _, claim := range claims {
		if claim.Log != log || !claim.Held(now) {
			continue
		}
		if claim.Owner == "" || slices.ContainsFunc(claim.Regions, func(p region.Progress) bool { return p.Region == name }) {
			return false
		}
		removed = removed || claim.Service == forecaster
	}
	return removed
}

func readState(ctx context.Context, js natsjs.JetStream, names schemas.Names, name string) (*State, error) {
	bucket, err := js.KeyValue(ctx, region.LeaseBucket(names))
	if err != nil {
		return nil, err
	}
	entry, err := bucket.Get(ctx, stateKey(name))
	if errors.Is(err, natsjs.ErrKeyNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return decodeState(entry.Value()), nil
}

// decodeState is nil for a state that is damaged, or of another version.
func decodeState(data []byte) *State {
	state := new(State)
	if json.Unmarshal(data, state) != nil || state.Version != Version {
		return nil
	}
	return state
}
