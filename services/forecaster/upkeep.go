package forecaster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// quotedBytes is how much of a message its dead letter repeats.
const quotedBytes = 2048

func (s *service) deadLetter(partition int, region string, record *bus.Record, reason error) bus.Record {
	value, _ := json.Marshal(schemas.DeadLetter{ // text and numbers always encode
		Version: schemas.Version, Reason: reason.Error(), Region: region,
		Topic: s.Events.Name, Partition: partition, Offset: record.Offset,
		Message: strings.ToValidUTF8(string(record.Value[:min(len(record.Value), quotedBytes)]), "\uFFFD"),
	})
	return bus.Record{Value: value}
}

// handleUnowned moves the events that a client with another partitioner, or one that hashes over a
// topic that has grown, wrote to another partition than their region's. It reports those of no known region.
func (s *service) handleUnowned(ctx context.Context, lease *region.Lease, records []bus.Record) error {
	var letters []bus.Record
	moved, originals := map[string][]bus.Record{}, map[string][]*bus.Record{}
	reject := func(record *bus.Record, reason error) {
		s.strayLog.Warn().Err(reason).Msg(deadLetterWarning)
		letters = append(letters, s.deadLetter(lease.Partition, "", record, reason))
	}
	for i := range records {
		region := s.RegionOf(&records[i])
		if region == topology.DefaultRegion && len(s.Regions) == 1 { // from an ingest that was told of no region
			region = s.Regions[0].Region
		}
		if value, reason := s.readdress(lease.Partition, region, &records[i]); reason != nil {
			reject(&records[i], reason)
		} else {
			moved[region] = append(moved[region], bus.Record{Value: value})
			originals[region] = append(originals[region], &records[i])
		}
	}
	for region, records := range moved {
		// One that came compressed may be too large now.
		if err := s.Events.ProduceThoseThatFit(ctx, region, records, func(i int, reason error) { reject(originals[region][i], reason) }); err != nil {
			return err
		}
	}
	_, err := s.letters.Append(ctx, 0, letters...)
	return err
}

// readdress gives an event the identity and the time that it needs to be moved, perhaps twice.
func (s *service) readdress(partition int, region string, record *bus.Record) ([]byte, error) {
	var event schemas.Event
	if err := cmp.Or(record.Unreadable, event.Parse(record.Value)); err != nil {
		return nil, err
	}
	if region == "" {
		return nil, errors.New("neither the key nor the event names a region, and there are several")
	}
	if !slices.ContainsFunc(s.Regions, func(t *topology.Topology) bool { return t.Region == region }) {
		return nil, fmt.Errorf("unknown region %.80q", region)
	}
	event.Region = "" // the key says it
	if event.ID == "" && event.Source == "" {
		event.ID = fmt.Sprintf("moved/%d/%d", partition, record.Offset)
	}
	if event.Time == 0 {
		event.Time = schemas.Time(record.Millis / 1000)
	}
	value, err := event.AppendJSON(nil)
	if len(value) > schemas.MaxEventBytes {
		return nil, fmt.Errorf("the event is longer than the limit of %d bytes", schemas.MaxEventBytes)
	}
	return value, err
}

func (w *worker) enter(ctx context.Context, event schemas.Event) error {
	value, err := event.AppendJSON(nil)
	if err == nil {
		_, err = w.Events.Produce(ctx, w.Name, bus.Record{Value: value})
	}
	return err
}

// announceTopology enters the configured topology in the log once it has changed, so that every
// reader moves to it at the same offset and keeps its history.
func (w *worker) announceTopology(ctx context.Context) error {
	if w.announced {
		return nil
	}
	text, err := json.Marshal(w.Configured.Spec())
	if err != nil {
		return err
	}
	inForce := w.Sequencer.Topology()
	next, err := sequencer.Succeed(inForce, text)
	differs := next == nil || !reflect.DeepEqual(next.Spec(), inForce.Spec())
	// In a rolling restart a region can return to a replica with the old file. The mark is when the youngest
	// process to have had the region was started.
	if w.Lease.Mark(w.Name) > w.service.started.UnixMilli() {
		w.announced = true
		if differs {
			w.Log.Warn().Msg("a replica that was started later has had the region; leaving the topology as it is")
		}
		return nil
	}
	w.Lease.SetMark(w.Name, w.service.started.UnixMilli())
	if err == nil && len(text) > schemas.MaxEventBytes-100 {
		err = fmt.Errorf("it is longer than the limit of %d bytes", schemas.MaxEventBytes)
	}
	if w.state.Announced != string(text) && differs {
		if err := w.enterTopology(ctx, text, err); err != nil {
			return err
		}
	}
	w.state.Announced, w.announced = string(text), true
	return nil
}

// enterTopology only logs what trying again cannot mend.
func (w *worker) enterTopology(ctx context.Context, text []byte, unfit error) error {
	if unfit == nil {
		err := w.enter(ctx, schemas.Event{Kind: schemas.KindTopology, Topology: text})
		if err == nil {
			w.Log.Info().Msg("the topology has changed; entered it in the log")
		}
		if _, tooLarge := errors.AsType[*bus.TooLargeError](err); !tooLarge {
			return err
		}
		unfit = err
	}
	w.Log.Error().Err(unfit).Msg("cannot move to the configured topology")
	return nil
}

// tick writes the wall clock to a log whose own has stood still, so that forecasts go on, sessions
// time out and silent nodes are noticed.
func (w *worker) tick(ctx context.Context) error {
	if now := w.Sequencer.Clock(); now != w.clock {
		w.clock, w.moved = now, time.Now()
	}
	if every := w.service.config.IdleTick; every == 0 || w.Through < 0 || time.Since(w.moved) < every {
		return nil
	}
	w.moved = time.Now()
	return w.enter(ctx, schemas.Event{Kind: schemas.KindTick, Idle: true, Time: schemas.Time(w.moved.Unix())})
}
