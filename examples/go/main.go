// This example follows Foresite's forecasts and prints a line for each: how many requests the region
// expects, its most wanted item and its busiest link.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/schemas"
)

func main() {
	brokers := flag.String("brokers", "127.0.0.1:9092", "Kafka brokers, separated by commas")
	topic := flag.String("topic", schemas.DefaultNames.ForecastsTopic(), "topic to read")
	group := flag.String("group", "forecast-example", "consumer group")
	flag.Parse()
	if err := follow(kafka.NewReader(kafka.ReaderConfig{
		Brokers: strings.Split(*brokers, ","), Topic: *topic, GroupID: *group,
		MaxWait: time.Second, CommitInterval: time.Second, WatchPartitionChanges: true,
		ErrorLogger: log.Default(),
	})); err != nil {
		log.Fatal(err)
	}
}

func follow(reader *kafka.Reader) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer func() { _ = reader.Close() }()
	regions := snapshots{}
	for {
		record, err := reader.ReadMessage(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		envelope, rows, err := decode(record)
		if err != nil {
			log.Printf("skipping offset %d of partition %d: %v", record.Offset, record.Partition, err)
		} else if whole, ok := regions.add(envelope, rows); ok {
			fmt.Println(describe(envelope, whole))
		}
	}
}

func decode(record kafka.Message) (schemas.Envelope, []schemas.Forecast, error) {
	headers := map[string]string{}
	for _, header := range record.Headers {
		headers[header.Key] = string(header.Value)
	}
	envelope, err := schemas.ParseEnvelope(func(key string) string { return headers[key] })
	if err != nil {
		return envelope, nil, err
	}
	rows, err := schemas.ForecastTable.Decode(nil, schemas.Message{Envelope: envelope, Body: record.Value})
	return envelope, rows, err
}

func describe(envelope schemas.Envelope, rows []schemas.Forecast) string {
	var requests float64
	for _, row := range rows {
		if row.Kind == schemas.ForecastDemand {
			requests += float64(row.Value)
		}
	}
	item, link := highest(rows, schemas.ForecastDemand), highest(rows, schemas.ForecastLoad)
	return fmt.Sprintf("%q at %d: %.1f requests, most for %q at %q; busiest link %q",
		envelope.Region, envelope.Clock, requests, item.Item, item.Site, link.Link)
}

func highest(rows []schemas.Forecast, kind string) schemas.Forecast {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row schemas.Forecast) bool { return row.Kind != kind })
	if len(rows) == 0 {
		return schemas.Forecast{}
	}
	return slices.MaxFunc(rows, func(a, b schemas.Forecast) int { return cmp.Compare(a.Value, b.Value) })
}
