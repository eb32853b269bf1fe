package services_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/placer"
)

// playAndStop sends messages to a forecaster and a placer that have just started, and stops both gently.
func (d *deployment) playAndStop(messages []string) (last int64) {
	d.t.Helper()
	last = d.send(north, messages...)
	for _, p := range []*process{d.start(forecasting), d.start(placing)} {
		p.shows(last, "region_offset")
		coretest.Must(d.t, p.stop())
	}
	return last
}

func TestCrashesAndResentEventsChangeNoCommand(t *testing.T) {
	for _, name := range []string{"auto", "auto:objective=links", "nac", "pbc", "spa", "s3fifo"} {
		t.Run(name, func(t *testing.T) {
			d, all := newDeployment(t, name, north), sessions(t)
			d.playAndStop(all[:600])
			last := d.send(north, all[500:1000]...)
			for _, p := range []*process{d.start(forecasting), d.start(placing)} {
				p.shows(last, "region_offset")
				p.shows(600, "checkpoint_offset")
				_ = p.kill()
			}
			last = d.send(north, all[900:]...)
			d.start(forecasting)
			placer := d.start(placing)
			placer.shows(last, "region_offset")
			placer.shows(int64(len(all)), "requests_total")
			placer.shows(200, "events_total", "duplicate")
			d.checkCommands(d.config.Regions[0])
		})
	}
}

func TestADamagedCheckpointFallsBackToTheOneBeforeAndThenToTheLog(t *testing.T) {
	d, all := newDeployment(t, "nac", north), sessions(t)
	d.playAndStop(all[:400])
	d.playAndStop(all[400:800])
	bucket, err := d.streams.ObjectStore(t.Context(), d.config.Names.CheckpointBucket())
	coretest.Must(t, err)
	damage := func(turn int) {
		for _, service := range []string{"forecaster", "placer"} {
			name := fmt.Sprintf("%s/%s/%d", service, north, turn)
			data, err := bucket.GetBytes(t.Context(), name)
			coretest.Must(t, err)
			data[len(data)/2]++
			_, err = bucket.PutBytes(t.Context(), name, data)
			coretest.Must(t, err)
		}
	}
	for i, more := range [][]string{all[800:1100], all[1100:]} {
		damage(1 - i)
		last := d.send(north, more...)
		for _, p := range []*process{d.start(forecasting), d.start(placing)} {
			p.shows(last, "region_offset")
			p.shows(int64(i+1), "checkpoints_passed_over_total")
			_ = p.kill()
		}
		d.checkCommands(d.config.Regions[0])
	}
}

func TestThePlacerPausesWithoutAForecaster(t *testing.T) {
	d, all := newDeployment(t, "auto", north), sessions(t)
	d.playAndStop(all[:700])
	before, last := d.applied(north), d.send(north, all[700:]...)
	placer := d.start(placing)
	placer.shows(int64(len(all)-700), "lag_events")
	coretest.List(t, d.applied(north), before...)
	d.start(forecasting)
	placer.shows(last, "region_offset")
	placer.shows(0, "lag_events")
	d.checkCommands(d.config.Regions[0])
}

func TestThePlacerWorksOutPenaltiesThatJetStreamHasDropped(t *testing.T) {
	d, all := newDeployment(t, "nac", north), sessions(t)
	d.start(forecasting).shows(d.send(north, all[:900]...), "region_offset")
	coretest.Must(t, d.stream(schemas.Penalties).Purge(t.Context()))
	placer := d.start(placing)
	placer.shows(d.send(north, all[900:]...), "region_offset")
	placer.shows(1, "penalties_rebuilt_total")
	d.checkCommands(d.config.Regions[0])
}

func TestAStaleOwnerIsFencedOff(t *testing.T) {
	d, all := newDeployment(t, "lru", north), sessions(t)
	stale := d.start(placing)
	stale.shows(d.send(north, all[:500]...), "region_offset")
	staleEpoch, _ := stale.figure("region_epoch")
	next := d.start(placing)
	next.shows(d.send(north, all[500:]...), "region_offset")
	<-stale.ended
	if !errors.Is(stale.stop(), region.ErrSuperseded) {
		t.Errorf("the stale owner ended with %v", stale.stop())
	}
	if epoch, _ := next.figure("region_epoch"); epoch <= staleEpoch {
		t.Errorf("the epoch went from %d to %d", staleEpoch, epoch)
	}
	d.checkCommands(d.config.Regions[0])
}

func TestReplicasShareRegionsAndTakeOverFromOneAnother(t *testing.T) {
	regions := []string{"r1", "r2", "r3", "r4", "r5", "r6"}
	d, all := newDeployment(t, "lru", regions...), sessions(t)[:400]
	d.config.Solo, d.config.CheckpointEvery = false, 50*time.Millisecond
	first, second := d.start(placing), d.start(placing)
	for _, region := range regions {
		d.send(region, all[:200]...)
	}
	await(t, func() string {
		a, _ := first.figure("requests_total")
		b, _ := second.figure("requests_total")
		if a == 0 || b == 0 || a+b != 6*200 {
			return fmt.Sprintf("the replicas have served %d and %d requests", a, b)
		}
		return ""
	})
	_ = first.kill()
	for _, region := range regions {
		d.send(region, all[200:]...)
	}
	second.shows(6*400, "requests_total")
	for _, topo := range d.config.Regions {
		d.checkCommands(topo)
	}
}

func TestAddingAndResizingASiteKeepsTheHistory(t *testing.T) {
	d, all := newDeployment(t, "auto", north), sessions(t)
	began := d.config.Regions[0]
	last := d.playAndStop(all[:900])
	d.config.Regions = slices.Clone(d.config.Regions)
	d.config.Regions[0] = ring(t, north, 6e9, "origin-v1-v2-v3-origin")
	d.start(forecasting).shows(last+1, "region_offset")
	d.send(north, all[900:]...)
	placer := d.start(placing)
	placer.shows(d.send(north, `{"source":"node-3","seq":1,"site":"v3","item":"t1","time":1}`), "region_offset")
	placer.shows(int64(len(all)+1), "requests_total")
	placer.shows(3*6e9, "site_capacity_bytes")
	placer.shows(0, "checkpoints_passed_over_total")
	d.checkCommands(began)
}

func TestAnotherPolicyLearnsFromTheLogAndCommandsOnlyWhatIsNew(t *testing.T) {
	d, all := newDeployment(t, "lru", north), sessions(t)
	switched := d.playAndStop(all[:900])
	coretest.Must(t, d.stream(schemas.Commands).Purge(t.Context()))
	d.usePolicy("nac")
	d.playAndStop(all[900:])
	for _, data := range d.published(schemas.Commands) {
		batch, err := schemas.ParseCommandBatch(data)
		coretest.Must(t, err)
		if len(batch.Commands) > 0 && batch.Commands[0].Offset <= switched {
			t.Errorf("a command follows from offset %d, before the switch", batch.Commands[0].Offset)
		}
	}
	got, intended := d.applied(north), d.intended(d.config.Regions[0])
	if len(got) == 0 || slices.ContainsFunc(got, func(line string) bool { return !slices.Contains(intended, line) }) {
		t.Errorf("the commands are not those of nac: %q", got)
	}
}

func TestEventsLostToRetentionAreCounted(t *testing.T) {
	d, all := newDeployment(t, "nac", north), sessions(t)
	d.playAndStop(all[:300])
	last := d.send(north, all[300:]...)
	coretest.Must(t, d.broker.DeleteRecords(d.events.Name, int32(d.events.Partition(north)), 500))
	for _, p := range []*process{d.start(forecasting), d.start(placing)} {
		p.shows(last, "region_offset")
		p.shows(200, "lost_offsets_total")
	}
}

func TestAnotherBuildCommandsOnlyWhatIsNewAndAsksForInventories(t *testing.T) {
	d, all := newDeployment(t, "lru", north), sessions(t)
	of := func(build string) service {
		return func(ctx context.Context, c region.Config) error {
			return placer.Run(ctx, placer.Config{Config: c, Build: build})
		}
	}
	router, cursor, seen := d.start(routing), schemas.Cursor{}, 0
	for i, turn := range []struct {
		build       string
		inventories int
	}{{"old", 1}, {"old", 0}, {"new", 1}, {"new", 0}} {
		last := d.send(north, all[300*i:300*(i+1)]...)
		running := d.start(of(turn.build))
		running.shows(last, "region_offset")
		router.shows(last, "region_offset")
		_ = running.kill()

		inventories, messages := 0, d.published(schemas.Commands)
		for _, data := range messages[seen:] {
			batch, err := schemas.ParseCommandBatch(data)
			coretest.Must(t, err)
			if batch.Site != "v1" {
				continue
			}
			commands, resync := cursor.Admit(batch)
			cursor.Applied += uint64(len(commands))
			if resync {
				inventories++
			}
			if len(commands) > 0 && commands[0].Offset < int64(300*i) {
				t.Errorf("turn %d: the node acts on offset %d again", i, commands[0].Offset)
			}
		}
		seen = len(messages)
		if inventories != turn.inventories {
			t.Errorf("turn %d: the node sends %d inventories", i, inventories)
		}
	}
	d.checkCommands(d.config.Regions[0])
}
