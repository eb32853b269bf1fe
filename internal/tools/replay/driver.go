package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
	"example.com/foresite/services/ingest"
)

const (
	sendEvents = 6000
	// window is how many events may be on their way through the services.
	window = 8 * sendEvents
	// earlySendEvents is enough to be worth sending before the flow delay forces it.
	earlySendEvents = 512
	// patience is how long the services may stay silent.
	patience = 5 * time.Minute
)

// driver turns the trace into messages, and follows the decisions that come back.
type driver struct {
	*region.Host
	config  Config
	topo    *topology.Topology
	catalog *model.Catalog
	nodes   *nodes
	outcome Outcome

	// unsent goes to the sender, and comes back spare.
	unsent        []schemas.Event
	sends, spares chan []schemas.Event
	sessions      []string
	remarks       []playback.Remark // of the starts that have yet to be sent

	// pending are the trace's events that have no decisions yet. They slide through pendingRoom.
	pending, pendingRoom []sent
	viewings             []model.Viewing
	// decidedAt is the time of the last event that has.
	decidedAt int64

	tables    *jetstream.Tables[schemas.Decision]
	through   int64
	trimmed   int64
	paths     map[string]*topology.Path
	decisions []model.Decision
	log       *traffic.Log
}

type sent struct {
	model.Event
	// number counts the messages from 1, as schemas.Decision.Event does.
	number int64
}

func newDriver(host *region.Host, config Config) *driver {
	topo := host.Regions[0]
	d := &driver{
		Host: host, config: config, topo: topo, catalog: model.NewCatalog(), nodes: newNodes(host, topo),
		sends: make(chan []schemas.Event, 2), spares: make(chan []schemas.Event, 5), paths: map[string]*topology.Path{}, through: -1,
	}
	d.pendingRoom = make([]sent, 0, 2*window)
	d.outcome.Ledger = traffic.NewLedger(topo, config.Warmup)
	if config.Decisions != nil {
		d.log = traffic.NewLog(config.Decisions, topo, config.Cells)
	}
	return d
}

func (d *driver) send(ctx context.Context, ingester *ingest.Service) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case events := <-d.sends:
			if err := ingester.Send(ctx, d.topo.Region, events...); err != nil {
				return fmt.Errorf("the trace cannot be sent: %w", err)
			}
			d.spares <- events[:0]
		}
	}
}

func (d *driver) play(ctx context.Context, source trace.Source) error {
	d.tables = jetstream.FollowTables(d.JetStream, schemas.DecisionTable, d.topo.Region, jetstream.Place{})
	defer d.tables.Close()
	events := playback.New(source, d.topo, d.catalog, playback.Options{
		Segment: d.config.Segment, Slice: d.config.Slice, Observe: d.config.Observe, Unplaced: true,
	})
	var batch playback.Batch
	for {
		if err := events.Next(&batch); errors.Is(err, io.EOF) {
			return d.finish(ctx)
		} else if err != nil {
			return err
		}
		d.viewings = append(d.viewings, batch.Viewings...)
		d.remarks = batch.Remarks
		for i := range batch.Events {
			if err := d.enter(ctx, &batch.Events[i]); err != nil {
				return err
			}
		}
		if d.catalog.Crowded() { // what is pending needs no names: its decisions bring their own
			d.catalog.Sweep(events, d.outcome.Ledger)
		}
	}
}

func (d *driver) finish(ctx context.Context) error {
	if d.outcome.Events == 0 {
		return errors.New("the trace holds no request")
	}
	for len(d.pending) > 0 {
		if err := d.receive(ctx); err != nil {
			return err
		}
	}
	d.outcome.Commands, d.outcome.Selections = d.nodes.commands.taken, d.nodes.selections.taken
	if d.log != nil {
		return d.log.Flush()
	}
	return nil
}

// enter queues an event after the flows that are due before it. A policy that reads flows must get
// them exactly there, so the nodes must first have seen all that the flows report.
func (d *driver) enter(ctx context.Context, e *model.Event) error {
	reportAt, cutoff := d.decidedAt, int64(-1<<63)
	if d.Policy.ReadsFlows(d.topo) {
		reportAt, cutoff = e.Time, d.nodes.Cutoff(e.Time)
	}
	for len(d.pending) >= window || (len(d.pending) > 0 && d.pending[0].Time < cutoff) {
		if err := d.receive(ctx); err != nil {
			return err
		}
	}
	for _, flow := range d.nodes.Due(reportAt) {
		d.outcome.Flows++
		d.queue(schemas.Event{
			Kind: schemas.KindFlow, Time: schemas.Time(flow.Minute * 60), Link: d.topo.LinkName(flow.Link), Flows: flow.Flows, Bytes: flow.Bytes,
		})
	}
	d.queue(d.message(e))
	if len(d.pending) == cap(d.pending) {
		d.pending = append(d.pendingRoom[:0], d.pending...)
	}
	d.pending = append(d.pending, sent{*e, d.outcome.Events})
	early := d.Policy.ReadsFlows(d.topo) && len(d.unsent) >= earlySendEvents &&
		e.Time-d.pending[max(0, len(d.pending)-len(d.unsent))].Time >= int64(engine.DefaultFlowDelay/time.Second)/3
	if early || len(d.unsent) >= sendEvents {
		return d.flush(ctx)
	}
	return nil
}

func (d *driver) queue(message schemas.Event) {
	d.unsent = append(d.unsent, message)
	d.outcome.Events++
}

// message is what a node would report. A start does not say how long the session will last.
func (d *driver) message(e *model.Event) schemas.Event {
	m := schemas.Event{Kind: schemas.KindTick, Time: schemas.Time(e.Time)}
	if e.Kind == model.Tick {
		return m
	}
	m.Kind, m.Site, m.Bytes = schemas.KindRequest, d.topo.Sites[e.Site].Name, e.Bytes
	if e.Session != 0 {
		name := model.At(&d.sessions, e.Session)
		if *name == "" {
			*name = strconv.FormatUint(uint64(e.Session), 36)
		}
		m.Kind, m.Session = schemas.KindStart, *name
	}
	if e.Kind == model.End {
		m.Kind = schemas.KindEnd
		return m
	}
	m.Item, m.Size, m.Bitrate = d.catalog.Name(e.Item), e.Size, e.Bitrate
	remark := &d.remarks[0]
	m.Category, m.Title, m.Rendition, m.Viewer = d.catalog.CategoryName(e.Category), remark.Title, remark.Rendition, remark.Viewer
	m.Segment, d.remarks = int64(remark.Segment), d.remarks[1:]
	return m
}

func (d *driver) flush(ctx context.Context) error {
	select {
	case d.sends <- d.unsent:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case d.unsent = <-d.spares:
	default:
		d.unsent = make([]schemas.Event, 0, len(d.unsent))
	}
	return nil
}

// receive waits for the next batch of decisions.
func (d *driver) receive(parent context.Context) error {
	ctx, cancel := context.WithTimeout(parent, patience)
	defer cancel()
	var err error
	if d.pending[0].number > d.outcome.Events-int64(len(d.unsent)) {
		err = d.flush(ctx)
	}
	var batch *jetstream.Batch[schemas.Decision]
	if err == nil {
		batch, err = d.tables.Next(ctx)
	}
	if err == nil {
		err = d.follow(ctx, batch)
	}
	if err != nil && ctx.Err() != nil && parent.Err() == nil {
		return fmt.Errorf("the services have not answered for %v", patience)
	}
	return err
}
