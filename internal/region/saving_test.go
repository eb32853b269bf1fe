package region

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestASlowCheckpointPutsTheNextOff(t *testing.T) {
	for _, c := range []struct {
		took, ago time.Duration
		due       bool
	}{
		{time.Second, 30 * time.Second, false},
		{time.Second, 61 * time.Second, true},
		{20 * time.Second, 2 * time.Minute, false},
		{20 * time.Second, 181 * time.Second, true},
	} {
		r := &Region{Host: &Host{Config: Config{CheckpointEvery: time.Minute}}, saved: checkpoints{at: time.Now().Add(-c.ago), took: c.took}}
		if r.checkpointDue() != c.due {
			t.Errorf("%v after a checkpoint that took %v: due is %v", c.ago, c.took, !c.due)
		}
	}
}

// idleWorker has no state, and only what is given to store.
type idleWorker struct {
	Worker
	uploads []Upload
}

func (*idleWorker) Persist(*persist.Codec)                            {}
func (*idleWorker) Flush(context.Context) error                       { return nil }
func (w *idleWorker) Checkpointing(context.Context) ([]Upload, error) { return w.uploads, nil }

func TestARegionReadsOnWhileTheStoreIsSlow(t *testing.T) {
	_, server := bustest.NATS(t)
	// With a buffer, a request outlives the connection and is never answered.
	conn, err := bus.ConnectNATS(t.Context(), server.Config, zerolog.Nop(), nats.ReconnectBufSize(1<<20))
	coretest.Must(t, err)
	defer conn.Close()
	silent, err := jetstream.Open(t.Context(), conn, schemas.DefaultNames, jetstream.Config{MaxBytes: 8 << 20}, zerolog.Nop())
	coretest.Must(t, err)
	server.Close()

	host := openHost(t)
	host.CheckpointEvery = time.Nanosecond
	lease, err := host.claim(t.Context(), 0)
	coretest.Must(t, err)
	worker := &idleWorker{uploads: []Upload{{checkpoint.NewSeries(silent, "slow", "north", zerolog.Nop()), nil}}}
	r, err := host.restore(t.Context(), host.Regions[0], lease, 0, 0, func(*Region) Worker { return worker })
	coretest.Must(t, err)
	p := &partition{Host: host, regions: map[string]*Region{r.Name: r}}

	r.Next = 5
	coretest.Must(t, p.settle(t.Context(), (*Region).checkpointDue, time.Millisecond))
	slow := r.saved.underWay
	r.Next = 9
	coretest.Must(t, p.settle(t.Context(), (*Region).checkpointDue, time.Millisecond))
	if slow == nil || r.saved.underWay != slow || r.saved.next == 5 {
		t.Fatalf("one transfer should be under way, and none done: %+v", r.saved)
	}

	// The last checkpoint of a process takes the place of the one under way.
	worker.uploads = nil
	coretest.Must(t, p.settle(t.Context(), func(*Region) bool { return true }, drainTimeout))
	coretest.List(t, []int64{r.saved.next, r.saved.failed}, 9, 0)
	next, err := host.restore(t.Context(), host.Regions[0], lease, 0, 9, func(*Region) Worker { return worker })
	coretest.Must(t, err)
	coretest.Equal(t, next.Next, 9)
}
