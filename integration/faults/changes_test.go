//go:build integration

package faults_test

import (
	"fmt"
	"slices"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// topologyChange adds a site and halves another with a rolling restart, as an operator would.
func (b brokers) topologyChange(t *testing.T) {
	s, r := b.startOne(t)
	original := s.topologyFile(r.spec)
	s.send(400)
	s.awaitAll()

	r.addSite("d", "c", "origin")
	r.spec.Sites[0].Capacity = fmt.Sprint(siteBytes / 2)
	s.configure()
	for _, kind := range []string{placer, router} {
		s.stop(s.replicas[kind][0])
		s.add(kind)
	}
	old := s.replicas[forecaster][0]
	s.freeze(old)
	updated := s.add(forecaster)
	s.await(placer, "to take up the new site", func(_ *viewerRegion, o owner) error {
		return o.atLeast(siteBytes, "foresite_site_capacity_bytes", "site", "d")
	})
	s.stop(s.ingest)
	s.ingest = s.Start("ingest")
	s.send(200)

	// In mid-roll the region falls back to a replica with the old file, which must not undo the change.
	s.awaitCheckpoint(forecaster)
	s.stop(updated)
	s.thaw(old)
	old.AwaitLog("leaving the topology as it is")
	s.send(200)

	// The totals still count the first requests, and the nodes meet no new history.
	ledgers := s.verify("--topology", original)
	s.expectDirectory(ledgers)
	var used int64
	for _, size := range ledgers[siteKey{r.name, "a"}].holdings() {
		used += size
	}
	if used == 0 || used > siteBytes/2 {
		t.Errorf("the halved site holds %d bytes, and has room for %d", used, siteBytes/2)
	}
	if selection, err := s.lookup(s.owner(router).Service, "d", "/film-1"); err != nil || len(selection.Sources) == 0 {
		t.Errorf("the router has no source for the new site: %+v, %v", selection, err)
	}
}

// shadow tries another policy beside a live deployment, on that deployment's events.
func (b brokers) shadow(t *testing.T) {
	const candidate = "lru"
	live, r := b.startOne(t)
	live.send(200)
	beside := b.beside(live, "policy="+candidate, "shadow=true")
	live.send(200)
	beside.awaitAll()[r.name].expect(t, 400, "foresite_requests_total")
	beside.owner(placer).expect(t, 1, "foresite_shadow")

	if ledgers := beside.ledgers(); len(ledgers) > 0 {
		t.Errorf("the shadow sent commands to %d sites", len(ledgers))
	}
	if selections := harness.Tail[schemas.Selection](beside.Deployment, "sources"); len(selections) > 0 {
		t.Errorf("the shadow issued %d source selections", len(selections))
	}
	decisions := harness.Tail[schemas.Decision](beside.Deployment, "decisions")
	for site, want := range live.backtest(r, "--policy", candidate) {
		var decided []schemas.Command
		for _, d := range decisions {
			if d.Site == site && d.Sequence != 0 {
				decided = append(decided, schemas.Command{Time: d.Time, Op: d.Op, Item: d.Item, Path: d.Path, Group: uint32(d.Group)})
			}
		}
		expectSame(t, "the shadow's decisions", asRows(site, decided), want)
	}
	if !slices.ContainsFunc(decisions, func(d schemas.Decision) bool { return d.Op == schemas.OpEvict }) {
		t.Error("the shadow decided on no eviction")
	}
	live.verify()
	live.owner(placer).expect(t, 400, "foresite_events_total")
}

// beside starts a deployment that reads another's events, and has its settings but for the given ones.
func (b brokers) beside(live *stage, settings ...string) *stage {
	s := b.newStage(live.t, nil)
	s.Env, s.regions = slices.Clone(live.Env), live.regions
	s.Set("prefix="+string(s.Names), "events-of="+string(live.Names))
	s.Set(settings...)
	for _, kind := range sharded {
		s.add(kind)
	}
	return s
}
