package placer

import (
	"context"
	"encoding/json"
	"strconv"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/lastday"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/orderbook"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/internal/region/status"
	"example.com/foresite/schemas"
)

// flushRows bounds the decisions in memory when a fetch gives rise to many.
const flushRows = 50_000

type worker struct {
	*region.Region
	shadow   bool
	build    string
	keepsDay bool
	placer   *place.Placer
	totals   *traffic.Live
	day      *lastday.Recorder
	book     *orderbook.Book
	bill     bill
	status   statusWriter
	state    struct {
		// Penalties is the place of the update in use.
		Penalties jetstream.Place
		// Prices is only read from checkpoints before layout 3. The placer's directory has the same.
		Prices []string
		// Commands is the last sequence number, by site.
		Commands []uint64
		// Muted is the offset up to which no command is sent: a shadow or another history has decided those.
		Muted int64
		// Orders are those that nodes enforce themselves, the oldest first.
		Orders []schemas.Order
	}

	updates   updates
	reader    region.PenaltyReader
	penalty   model.Penalty
	decisions []model.Decision

	// published is the offset up to which decisions are out, by whichever owner.
	published int64
	rows      []schemas.Decision
	commands  [][]schemas.Command // by site
	// hasOrders says, by site, that this owner has sent its node the orders as they stand.
	hasOrders []bool
	// greeted is the history in which every node has heard from this owner.
	greeted   string
	directory *checkpoint.Series
}

func newWorker(region *region.Region, config *Config) *worker {
	w := &worker{Region: region, shadow: config.Shadow, build: config.Build, keepsDay: !config.NoLastDay}
	w.placer = region.Policy.NewPlacer(region.Configured)
	w.placer.SetNames(func() []string { return w.Catalog.Names() })
	w.totals = traffic.NewLive(region.Configured)
	w.day = lastday.NewRecorder(w.placer, w.totals)
	w.book = orderbook.New(w.placer)
	w.state.Muted = -1
	return w
}

func (w *worker) Start(ctx context.Context) error {
	last, err := w.Published(ctx, schemas.Decisions)
	if err != nil {
		return err
	}
	// Nodes skip commands by their numbers, which is sound only if this build would have given the same ones.
	if last != nil && last.History == w.History && last.Build != w.build {
		w.Log.Info().Msg("another build has commanded the nodes; they will send their inventories")
		w.Branch(last.Epoch)
	}
	w.published = w.Through
	switch {
	case last != nil && last.History == w.History:
		w.published = max(w.Through, last.Through)
		if last.Shadow {
			w.state.Muted = last.Through
		}
	case last != nil && last.Through > w.Through: // another policy, say, has commanded the nodes meanwhile
		w.mute(last.Through)
	case last == nil && w.MissedBeginning: // without the log's beginning, the commands cannot be those that nodes had
		w.mute(w.Backlog - 1)
	}
	if w.Policy.HasPenalties() {
		w.followUpdates()
	}
	w.status.publisher = status.StartPublisher(ctx, w.JetStream, w.Names, w.Log)
	w.directory = checkpoint.NewSeries(w.JetStream, region.RouterCheckpointKind, w.Name, w.Log)
	// Loading only finds out which of the two objects is the older.
	_, _, err = w.directory.Load(ctx, func(*checkpoint.Checkpoint) error { return nil })
	return err
}

// mute keeps nodes from acting out what this history would have done last week.
func (w *worker) mute(through int64) {
	w.state.Muted = through
	w.Log.Info().Int64("offset", through).Msg("rebuilding from the log; commands resume after this offset")
}

func (w *worker) Handle(ctx context.Context, record *bus.Record) error {
	if len(w.rows) >= flushRows {
		if err := w.Flush(ctx); err != nil {
			return err
		}
	}
	rows, err := w.penaltiesAt(ctx, record.Offset)
	if err != nil {
		return err
	}
	events, _ := w.Read(record) // the forecaster writes the dead letters
	for step := range events {
		for ; len(rows) > 0 && (rows[0].Step <= int64(step) || step == len(events)-1); rows = rows[1:] {
			w.price(&rows[0], events[step].Time)
		}
		w.apply(&events[step])
	}
	return nil
}

func (w *worker) price(row *schemas.Penalty, time int64) {
	if !w.reader.Read(row, w.Sequencer.Topology(), w.Catalog, &w.penalty) {
		return
	}
	w.placer.Price(&w.penalty)
	if row.Item != "" {
		return
	}
	price := strconv.FormatFloat(float64(row.Value), 'g', -1, 32)
	w.note(schemas.Decision{Time: time, Op: schemas.OpPrice, Path: row.Link, Detail: price})
}

func (w *worker) apply(e *model.Event) {
	if e.Kind == model.Reshape {
		spec, _ := json.Marshal(e.Topology.Spec()) // text and numbers always encode
		w.note(schemas.Decision{Time: e.Time, Op: schemas.OpReshape, Detail: string(spec)})
	}
	w.noteOrder(e)
	w.enterInBook(e)
	if w.keepsDay {
		w.day.Advance(e)
	}
	w.decisions = w.placer.Apply(e, w.decisions[:0])
	w.totals.Add(e, w.decisions)
	if w.keepsDay {
		w.day.Add(e, w.decisions)
	}
	sites := w.placer.Topology().Sites
	for i := range w.decisions {
		d := &w.decisions[i]
		row := schemas.Decision{
			Time: d.Time, Op: schemas.Op(d.Op.String()), Site: sites[d.Site].Name, Item: w.Catalog.Name(d.Item),
			Size: d.Size, Group: int64(d.Group), Sequence: int64(d.Sequence),
		}
		if d.Path != nil {
			row.Path = d.Path.Text
		}
		w.note(row)
		if d.Op.Commands() {
			w.command(d, &row)
		}
	}
}

func (w *worker) note(row schemas.Decision) {
	if w.Through > w.published {
		row.Offset, row.Event = w.Through, w.Sequencer.Counts().Accepted
		w.rows = append(w.rows, row)
	}
}

// Flush sends commands before decisions, so that no router names a holder that was not yet told to fill.
func (w *worker) Flush(ctx context.Context) error {
	w.offerStatus()
	if err := w.sendCommands(ctx); err != nil || w.Through <= w.published {
		return err
	}
	envelope := w.Envelope(w.published)
	envelope.History, envelope.Shadow, envelope.Build = w.History, w.shadow, w.build
	envelope.Bill = w.bill.header(w.totals, w.placer.Topology(), envelope.Clock)
	if err := jetstream.SendTable(ctx, w.JetStream, schemas.DecisionTable, envelope, w.rows); err != nil {
		return err
	}
	w.published, w.rows = w.Through, w.rows[:0]
	return nil
}

func (w *worker) Report(s *region.MetricSet) {
	reportTraffic(s, w.totals, w.placer)
	reportCost(s, w.totals, w.placer.Topology())
	s.Counter("penalties_rebuilt", "Times that the placer had to work out penalties that JetStream no longer held.", w.updates.rebuilt)
	shadow := 0.0
	if w.shadow {
		shadow = 1
	}
	s.Gauge("shadow", "Whether the placer only reports its decisions.", shadow)
}

func (w *worker) Mark(keep func(model.ItemID)) {
	w.placer.Mark(keep)
	w.totals.Mark(keep)
}

func (w *worker) Persist(c *persist.Codec) {
	w.placer.Persist(c)
	c.Part("commands and totals")
	persist.Value(c, &w.state)
	w.totals.Persist(c, w.placer.Topology())
	w.book.Persist(c)
	w.day.Persist(c)
}

func (w *worker) Close() {
	w.closeStatus()
	w.updates.close()
}
