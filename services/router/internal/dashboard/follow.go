package dashboard

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

const (
	// forecastLookBack reaches the last hourly forecast that has run out.
	forecastLookBack = 2*time.Hour + 10*time.Minute
	retryPause       = 5 * time.Second
)

// OpenTopic opens a topic that knows its regions' partitions.
type OpenTopic func(ctx context.Context, name string) (*bus.Topic, error)

// Follow reads the forecasts and the nodes' flow reports from Kafka until the context ends. The page
// works without them, so a failure is only logged and tried again.
func (p *Page) Follow(ctx context.Context, open OpenTopic, names schemas.Names, log zerolog.Logger) {
	var readers sync.WaitGroup
	partial := map[string]*snapshot{}
	for region := range p.boards {
		partial[region] = &snapshot{}
	}
	for _, f := range []follower{
		{names.ForecastsTopic(), forecastLookBack, func(region string, record *bus.Record) {
			if whole := partial[region].add(record); whole != nil {
				p.boards[region].forecast(whole)
			}
		}},
		{names.EventsTopic(), reportPatience * time.Minute, func(region string, record *bus.Record) {
			p.boards[region].readFlow(record)
		}},
	} {
		readers.Go(func() { f.run(ctx, open, p.regions, log) })
	}
	readers.Wait()
}

// follower hands each region's records of a topic to handle, from one goroutine for each partition.
type follower struct {
	topic    string
	lookBack time.Duration
	handle   func(region string, record *bus.Record)
}

func (f follower) run(ctx context.Context, open OpenTopic, regions []string, log zerolog.Logger) {
	again := func(err error) bool {
		if ctx.Err() == nil {
			log.Warn().Err(err).Msg("the live page lacks forecasts or link load for now")
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(retryPause):
			return true
		}
	}
	topic, err := open(ctx, f.topic)
	for ; err != nil; topic, err = open(ctx, f.topic) {
		if !again(err) {
			return
		}
	}
	byPartition := map[int]map[string]bool{}
	for _, region := range regions {
		partition := topic.Partition(region)
		if byPartition[partition] == nil {
			byPartition[partition] = map[string]bool{}
		}
		byPartition[partition][region] = true
	}
	var readers sync.WaitGroup
	for partition, wanted := range byPartition {
		readers.Go(func() {
			for running := true; running; {
				running = again(f.read(ctx, topic, partition, wanted))
			}
		})
	}
	readers.Wait()
}

func (f follower) read(ctx context.Context, topic *bus.Topic, partition int, wanted map[string]bool) error {
	offset, err := topic.OffsetAt(ctx, partition, time.Now().Add(-f.lookBack))
	if err != nil {
		return err
	}
	for reader := topic.NewReader(partition, offset); ; {
		records, err := reader.Read(ctx)
		if err != nil && !errors.As(err, new(*bus.GapError)) {
			return err
		}
		for i := range records {
			if wanted[string(records[i].Key)] {
				f.handle(string(records[i].Key), &records[i])
			}
		}
	}
}

func (b *recentTotals) readFlow(record *bus.Record) {
	var event schemas.Event
	// Nearly all events are requests, which this spares the parsing.
	if bytes.Contains(record.Value, []byte(`"flow"`)) && event.Parse(record.Value) == nil && event.Kind == schemas.KindFlow {
		event.Time = cmp.Or(event.Time, schemas.Time(record.Millis/1000))
		b.flowed(&event)
	}
}

// snapshot joins the parts of a forecast.
type snapshot struct {
	outlook *outlook
	next    int64
	names   itemname.Reader
}

// add returns the forecast that a record completes. One with a part missing or damaged is dropped.
func (s *snapshot) add(record *bus.Record) *outlook {
	envelope, err := schemas.ParseEnvelope(record.Header)
	if err != nil {
		return nil
	}
	if envelope.Part == 0 {
		s.outlook, s.next = &outlook{titles: map[string]float64{}}, 0
	}
	if s.outlook == nil || envelope.Part != s.next {
		return nil
	}
	rows, err := schemas.ForecastTable.Decode(nil, schemas.Message{Envelope: envelope, Body: record.Value})
	if err != nil {
		return nil
	}
	for _, row := range rows {
		s.outlook.from, s.outlook.to = row.Time/60, (row.Time+row.Horizon)/60
		if row.Kind == schemas.ForecastDemand {
			s.outlook.titles[strings.Clone(titleOf(&s.names, row.Item))] += float64(row.Value)
		}
	}
	s.next++
	if s.next < envelope.Parts || s.outlook.to <= s.outlook.from {
		return nil
	}
	return s.outlook
}
