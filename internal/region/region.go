package region

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// Worker is a service's part in one region. One goroutine makes all the calls.
type Worker interface {
	persist.State
	model.Holder
	// Start comes once the state is restored, or known to be fresh.
	Start(context.Context) error
	// Handle takes the region's next record. After an error it must not have read the record.
	Handle(context.Context, *bus.Record) error
	// Flush publishes all that follows from the records so far. It comes after every fetch, even an
	// empty one, and after an error it may be called again.
	Flush(context.Context) error
	// Checkpointing comes when all is flushed, just before a checkpoint is made. It returns any to be stored before that.
	Checkpointing(context.Context) ([]Upload, error)
	Report(*MetricSet)
	Close()
}

// Region is a region's log as one service reads it.
type Region struct {
	*Host
	Name string
	// Configured is the topology that the process was given. The sequencer has the one in force.
	Configured *topology.Topology
	Log        zerolog.Logger
	Lease      *Lease
	// JetStream keeps receipts of what the worker sends, so that a rollback is noticed.
	JetStream *jetstream.Streams
	Catalog   *model.Catalog
	Sequencer *sequencer.Sequencer
	Position
	// Backlog is the end of the partition when this process took the region over.
	Backlog int64
	// MissedBeginning says that this process found no checkpoint, and retention had removed the log's beginning.
	MissedBeginning bool

	// throughTerm is that of the record at Through, and nextTerm that of the record before Next. Zero is unknown.
	throughTerm, nextTerm bus.Term

	worker  Worker
	events  []model.Event
	series  *checkpoint.Series
	saved   checkpoints
	changed bool // since its metrics were updated
}

// Position is how far a region's state has got.
type Position struct {
	// Through is the offset of the region's last record, or -1. Next is where its partition is read on.
	Through, Next int64
	// History is the same for two states only if they followed the same log from the same beginning.
	History string
	// Lost counts the offsets that retention removed before they were read.
	Lost int64
}

func (h *Host) newRegion(topo *topology.Topology, lease *Lease, build func(*Region) Worker) *Region {
	r := &Region{Host: h, Name: topo.Region, Configured: topo, Lease: lease, Catalog: model.NewCatalog(), changed: true}
	r.Log = h.Log.With().Str("region", r.Name).Logger()
	r.JetStream = h.JetStream.WithReceipts()
	r.Sequencer = sequencer.New(topo, r.Catalog, h.Sequence)
	r.worker = build(r)
	return r
}

// Persist saves or restores all that a checkpoint holds.
func (r *Region) Persist(c *persist.Codec) {
	c.Part("region")
	persist.Value(c, &r.Position)
	r.Catalog.Persist(c)
	r.Sequencer.Persist(c)
	r.worker.Persist(c)
}

// LogName is that of schemas.Envelope.
func (r *Region) LogName() string { return r.Events.Log(r.Lease.Partition) }

// CaughtUp reports whether the backlog has been read.
func (r *Region) CaughtUp() bool { return r.Next >= r.Backlog }

// Read passes a record through the sequencer. The events are valid until the next call, and an error
// is the reason for a dead letter.
func (r *Region) Read(record *bus.Record) (_ []model.Event, reason error) {
	r.Through, r.Next, r.changed = record.Offset, record.Offset+1, true
	r.throughTerm, r.nextTerm = record.Term, record.Term
	r.events, reason = r.Sequencer.Read(record.Offset, record.Millis/1000, record.Value, r.events[:0])
	return r.events, cmp.Or(record.Unreadable, reason)
}

// Envelope describes a table with all that follows from the records after an offset.
func (r *Region) Envelope(after int64) schemas.Envelope {
	return schemas.Envelope{
		Region: r.Name, Log: r.LogName(), Settings: r.Settings, Epoch: r.Lease.Epoch,
		After: after, Through: r.Through, Term: int64(r.throughTerm), Clock: r.Sequencer.Clock(), Events: r.Sequencer.Counts().Accepted,
	}
}

// FollowsLog reports false for a table that follows from records which Kafka has lost, though others have taken their offsets.
func (r *Region) FollowsLog(ctx context.Context, table *schemas.Envelope) (bool, error) {
	return r.Events.Holds(ctx, r.Lease.Partition, bus.Term(table.Term), table.Through)
}

// Published returns the region's last table on a channel, if it follows from this log. It clears the
// channel of tables that speak of offsets which Kafka has since lost, and may use again.
func (r *Region) Published(ctx context.Context, channel schemas.Channel) (*jetstream.Latest, error) {
	last, err := r.JetStream.Last(ctx, channel, r.Name)
	if err != nil || last == nil || last.Log != r.LogName() {
		return nil, err
	}
	held, err := r.FollowsLog(ctx, &last.Envelope)
	if err == nil && held && last.Through >= r.Backlog { // the last owner may still be at work
		var end int64
		_, end, err = r.Events.Offsets(ctx, r.Lease.Partition)
		held = last.Through < end
	}
	if err != nil || held {
		return last, err
	}
	r.Log.Warn().Int64("offset", last.Through).Msgf("the log has lost its tail; dropping the %s that followed from it", channel)
	r.Lease.Monitor.foundTruncation()
	r.Branch(last.Epoch)
	return nil, r.JetStream.Purge(ctx, channel, r.Name)
}

// Branch begins another history, and has the next round store a checkpoint of it.
func (r *Region) Branch(cause int64) {
	r.History = fmt.Sprintf("%016x", xxhash.Sum64(fmt.Append(nil, r.History, " ", cause)))
	r.saved.abandon()
	r.saved.at, r.saved.next = time.Time{}, -1
}

// restore resumes from the newest checkpoint that serves, or else from the first offset of the log.
func (h *Host) restore(ctx context.Context, topo *topology.Topology, lease *Lease, first, end int64, build func(*Region) Worker) (*Region, error) {
	r := h.newRegion(topo, lease, build)
	series, used, passedOver := checkpoint.NewSeries(h.JetStream, h.Service, r.Name, r.Log), false, 0
	if h.CheckpointEvery > 0 {
		var err error
		used, passedOver, err = series.Load(ctx, func(c *checkpoint.Checkpoint) error {
			switch {
			case c.Log != r.LogName():
				return fmt.Errorf("it follows the log %s, not %s", c.Log, r.LogName())
			case c.Settings != h.Settings:
				return fmt.Errorf("it has the settings %q, not %q", c.Settings, h.Settings)
			case c.Next > end:
				return fmt.Errorf("it goes on at offset %d, and the log ends at %d", c.Next, end)
			}
			if held, err := h.Events.Holds(ctx, lease.Partition, c.Term, c.Next-1); err != nil || !held {
				return cmp.Or(err, fmt.Errorf("the log has lost the records up to offset %d that it follows from", c.Next-1))
			}
			err := c.Restore(r)
			r.nextTerm = c.Term
			if err != nil {
				r.worker.Close()
				r = h.newRegion(topo, lease, build)
			}
			return err
		})
		if err != nil {
			r.worker.Close()
			return nil, err
		}
	}
	r.series, r.Backlog, r.saved = series, end, checkpoints{at: time.Now(), next: r.Next, passedOver: int64(passedOver)}
	if !used {
		spec, _ := json.Marshal(topo.Spec()) // text and numbers always encode
		r.Position = Position{Through: -1, Next: first, History: r.LogName() + h.Settings + string(spec)}
		r.MissedBeginning = first > 0
		r.Branch(first)
	}
	r.Log.Info().Bool("checkpoint", used).Int64("offset", r.Next).Int64("lag", end-r.Next).Int64("epoch", lease.Epoch).Msg("took the region over")
	return r, nil
}

func (r *Region) report(s *MetricSet) {
	counts := r.Sequencer.Counts()
	const outcomes, oddities = "Messages of the region's log, by what became of them.", "Events that needed special handling."
	s.Counter("events", outcomes, counts.Accepted, "outcome", "accepted")
	s.Counter("events", outcomes, counts.Duplicates, "outcome", "duplicate")
	s.Counter("events", outcomes, counts.Rejected, "outcome", "rejected")
	for kind, count := range map[string]int64{
		"late": counts.Late, "stale": counts.Stale, "future": counts.Future, "unmatched_end": counts.Unmatched,
		"expired_session": counts.Expired, "over_limit": counts.OverLimit, "idle_tick": counts.IdleTicks, "history": counts.History,
	} {
		s.Counter("irregular_events", oddities, count, "kind", kind)
	}
	s.Counter("lost_offsets", "Offsets that retention removed before they were read.", r.Lost)
	s.Epoch(r.Lease)
	s.Gauge("region_offset", "The offset of the last record handled.", float64(r.Through))
	s.Gauge("region_clock_seconds", "The region's event time.", float64(r.Sequencer.Clock()))
	s.Gauge("tracked_items", "Names of titles and items that the service has in memory.", float64(r.Catalog.Len()))
	s.Gauge("open_sessions", "Sessions that have started and not ended.", float64(r.Sequencer.OpenSessions()))
	s.Gauge("checkpoint_bytes", "The size of the last checkpoint stored.", float64(r.saved.bytes))
	s.Gauge("checkpoint_offset", "Where a restart would read on.", float64(r.saved.next))
	s.Counter("checkpoint_failures", "Checkpoints that could not be stored.", r.saved.failed)
	s.Counter("checkpoints_passed_over", "Checkpoints found damaged or unfit at the takeover.", r.saved.passedOver)
	r.worker.Report(s)
}
