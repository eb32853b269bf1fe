// This example follows Foresite's demand topic and prints a line for each horizon of each forecast: the sessions and
// bytes that the region expects, its most wanted title and, where flows are known, its busiest link.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/schemas"
)

func main() {
	brokers := flag.String("brokers", "127.0.0.1:9092", "Kafka brokers, separated by commas")
	topic := flag.String("topic", schemas.DefaultNames.DemandTopic(), "topic to read")
	group := flag.String("group", "demand-example", "consumer group")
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
			fmt.Print(describe(envelope.Region, whole))
		}
	}
}

func decode(record kafka.Message) (schemas.Envelope, []schemas.Demand, error) {
	headers := map[string]string{}
	for _, header := range record.Headers {
		headers[header.Key] = string(header.Value)
	}
	envelope, err := schemas.ParseEnvelope(func(key string) string { return headers[key] })
	if err != nil {
		return envelope, nil, err
	}
	rows, err := schemas.DemandTable.Decode(nil, schemas.Message{Envelope: envelope, Body: record.Value})
	return envelope, rows, err
}
