//go:build integration

package faults_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// standby kills the three owners at once. The limit is mostly Kafka's session timeout of 6 s, not work.
func (b brokers) standby(t *testing.T) {
	const limit = 15 * time.Second
	s := b.newStage(t, []string{"metro"})
	s.start(2)
	s.send(300)
	s.awaitCheckpoint(placer)
	s.send(100)
	var owners []owner
	for _, kind := range sharded {
		owners = append(owners, s.owner(kind))
	}
	killed := time.Now()
	for _, o := range owners {
		o.Kill()
	}
	if _, err := s.lookup(s.other(owners[2].Service), "a", "/film-1"); err != nil {
		t.Errorf("the standby router does not answer before it is the owner: %v", err)
	}
	s.send(100)
	s.awaitAll()
	took := time.Since(killed)
	t.Logf("the standbys had taken over and caught up after %.1f s", took.Seconds())
	if took > limit {
		t.Errorf("that is more than %s", limit)
	}
	s.expectDirectory(s.verify())
}

// staleOwner freezes a placer that holds events and waits for their penalties, so that it is sure to have
// commands to send when it wakes.
func (b brokers) staleOwner(t *testing.T) {
	s, r := b.startOne(t)
	s.send(200)
	s.awaitAll()
	stale, penalties := s.owner(placer), s.owner(forecaster)
	s.freeze(penalties.Service)
	s.send(200)
	stale.AwaitMetric(200, "foresite_lag_events")
	s.freeze(stale.Service)
	s.thaw(penalties.Service)
	s.add(placer)
	s.send(200)
	if successor := s.awaitServed()[r.name]; successor.Sum("foresite_region_epoch") <= stale.Sum("foresite_region_epoch") {
		t.Fatal("the new owner's epoch is not above the old one's")
	}

	s.thaw(stale.Service)
	s.send(200)
	ledgers := s.verify()
	t.Logf("nodes dropped %d commands of the stale owner", total(ledgers, func(l *ledger) int { return l.fenced }))

	// Whether the stale owner sends before it learns of its successor is a race, and what it sends are
	// repeats. So the test also sends, under its epoch, the command that would come next.
	key := siteKey{r.name, "a"}
	cursor := ledgers[key].cursor
	late, err := json.Marshal(schemas.CommandBatch{
		Version: schemas.Version, Region: r.name, Site: key.site, Epoch: uint64(stale.Sum("foresite_region_epoch")),
		History: cursor.History, After: cursor.Applied,
		Commands: []schemas.Command{{Sequence: cursor.Applied + 1, Op: schemas.OpPrefetch, Item: "/stale", Size: 1, Path: "origin>a"}},
	})
	harness.Check(t, err)
	_, err = s.js.Publish(t.Context(), s.Names.Subject(schemas.Commands, r.name, key.site), late)
	harness.Check(t, err)
	s.send(100)
	if s.verify()[key].fenced <= ledgers[key].fenced {
		t.Error("the late command was not fenced off")
	}
}

func (b brokers) fiftyRegions(t *testing.T) {
	var names []string
	for i := range 50 {
		names = append(names, fmt.Sprint("region-", i))
	}
	s := b.newStage(t, names, "kafka-partitions=8", "checkpoint-every=10s")
	s.start(2)
	s.send(60)
	s.awaitBalance()
	s.awaitServed()

	s.send(20)
	for _, kind := range sharded {
		s.replicas[kind][0].Kill()
	}
	s.send(20)
	s.awaitAll()

	for _, kind := range sharded {
		s.replicas[kind][0].Restart()
	}
	s.send(20)
	s.awaitBalance()
	s.send(20)
	s.verify()
}

// awaitBalance waits until each of a service's two replicas has at least two fifths of the regions.
func (s *stage) awaitBalance() {
	s.t.Helper()
	for _, kind := range sharded {
		harness.Await(s.t, "the replicas of the "+kind+" to share the regions", func() error {
			owners, err := s.owners(kind)
			first := 0
			for _, o := range owners {
				if o.Service == s.replicas[kind][0] {
					first++
				}
			}
			if err == nil && 5*min(first, len(owners)-first) < 2*len(owners) {
				return fmt.Errorf("they have %d and %d", first, len(owners)-first)
			}
			return err
		})
	}
}

// lookup asks a router about the first region.
func (s *stage) lookup(replica *harness.Service, site, item string) (selection schemas.Selection, err error) {
	query := url.Values{"region": {s.regions[0].name}, "site": {site}, "item": {item}}
	body, err := harness.Get(replica.URL + "/v1/lookup?" + query.Encode())
	if err == nil {
		err = json.Unmarshal([]byte(body), &selection)
	}
	return selection, err
}

// expectDirectory checks that every live router knows what the commands have left at one site.
func (s *stage) expectDirectory(ledgers map[siteKey]*ledger) {
	s.t.Helper()
	const site = "b"
	held := ledgers[siteKey{s.regions[0].name, site}].holdings()
	for _, replica := range slices.DeleteFunc(slices.Clone(s.replicas[router]), func(r *harness.Service) bool { return !r.Running() }) {
		replica.Await("the directory of "+replica.Name, func() error {
			for i := range catalogItems {
				item := fmt.Sprint("/film-", i)
				if selection, err := s.lookup(replica, site, item); err != nil {
					return err
				} else if selection.Held != (held[item] > 0) {
					return fmt.Errorf("it says of %s at %s that held is %t", item, site, selection.Held)
				}
			}
			return nil
		})
	}
}
