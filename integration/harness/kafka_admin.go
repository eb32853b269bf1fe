//go:build integration || bench

package harness

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/bus"
)

// KafkaAdmin looks at a cluster and changes it, by its plain listeners.
type KafkaAdmin struct {
	test      testing.TB
	addresses []string
}

// Client returns a client of kafka-go.
func (a KafkaAdmin) Client() *kafka.Client {
	transport := &kafka.Transport{MetadataTTL: time.Second}
	a.test.Cleanup(transport.CloseIdleConnections)
	return &kafka.Client{Addr: kafka.TCP(a.addresses...), Transport: transport, Timeout: 30 * time.Second}
}

// Foreign returns a client of another library, which partitions as Java's does.
func (a KafkaAdmin) Foreign(t testing.TB, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(a.addresses...))...)
	Check(t, err)
	t.Cleanup(client.Close)
	return client
}

// Events creates a deployment's topics if need be, and opens its log.
func (a KafkaAdmin) Events(d *Deployment, partitions int) *bus.Topic {
	d.t.Helper()
	client, err := bus.NewKafka(bus.KafkaConfig{Brokers: a.addresses}, zerolog.Nop())
	Check(d.t, err)
	d.t.Cleanup(client.Close)
	d.Set(fmt.Sprint("kafka-partitions=", partitions))
	Check(d.t, client.EnsureTopics(d.t.Context(), d.Names, bus.TopicConfig{Partitions: partitions}))
	topic, err := client.Topic(d.t.Context(), d.Names.EventsTopic())
	Check(d.t, err)
	return topic
}

// ask tries until check has no error, with a new client each time, since a broker may be dead or hung.
func (a KafkaAdmin) ask(request kmsg.Request, check func(kmsg.Response) error) {
	a.test.Helper()
	attempts := 0
	Await(a.test, "Kafka to answer "+kmsg.NameForKey(request.Key()), func() error {
		attempts++
		client, err := kgo.NewClient(kgo.SeedBrokers(a.addresses[attempts%len(a.addresses)]), kgo.RequestRetries(0))
		if err != nil {
			return err
		}
		defer client.Close()
		ctx, cancel := context.WithTimeout(a.test.Context(), 3*time.Second)
		defer cancel()
		response, err := client.Request(ctx, request)
		if err != nil {
			return err
		}
		return check(response)
	})
}

// Trim removes a partition's records before an offset, as retention would.
func (a KafkaAdmin) Trim(topic string, partition int, before int64) {
	a.test.Helper()
	a.ask(&kmsg.DeleteRecordsRequest{TimeoutMillis: 30_000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: int32(partition), Offset: before}}},
	}}, func(response kmsg.Response) error {
		return kerr.ErrorForCode(response.(*kmsg.DeleteRecordsResponse).Topics[0].Partitions[0].ErrorCode)
	})
}

// Grow gives a topic that many partitions.
func (a KafkaAdmin) Grow(topic string, partitions int) {
	a.test.Helper()
	a.ask(&kmsg.CreatePartitionsRequest{TimeoutMillis: 30_000, Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: int32(partitions)}}},
		func(response kmsg.Response) error {
			err := kerr.ErrorForCode(response.(*kmsg.CreatePartitionsResponse).Topics[0].ErrorCode)
			if errors.Is(err, kerr.InvalidPartitions) { // an attempt whose answer was lost has done it
				return nil
			}
			return err
		})
}

// Configure changes one setting of a topic.
func (a KafkaAdmin) Configure(topic, setting, value string) {
	a.test.Helper()
	a.ask(&kmsg.IncrementalAlterConfigsRequest{Resources: []kmsg.IncrementalAlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic,
		Configs: []kmsg.IncrementalAlterConfigsRequestResourceConfig{{Name: setting, Value: &value}},
	}}}, func(response kmsg.Response) error {
		return kerr.ErrorForCode(response.(*kmsg.IncrementalAlterConfigsResponse).Resources[0].ErrorCode)
	})
}

// Partition returns the ids of a partition's leader and of all its replicas.
func (a KafkaAdmin) Partition(topic string, partition int) (leader int, replicas []int32) {
	a.test.Helper()
	a.ask(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}, func(response kmsg.Response) error {
		for _, found := range response.(*kmsg.MetadataResponse).Topics[0].Partitions {
			if int(found.Partition) == partition && found.Leader >= 0 {
				leader, replicas = int(found.Leader), found.Replicas
				return nil
			}
		}
		return kerr.LeaderNotAvailable
	})
	return leader, replicas
}

// AwaitInSync waits until every broker says that every replica is in sync. Until then, Kafka cannot spare a broker.
func (c *KafkaCluster) AwaitInSync() {
	for _, broker := range c.Brokers {
		broker.ask(&kmsg.MetadataRequest{}, func(response kmsg.Response) error {
			for _, topic := range response.(*kmsg.MetadataResponse).Topics {
				for _, partition := range topic.Partitions {
					if len(partition.ISR) < len(partition.Replicas) {
						return fmt.Errorf("partition %d of %s is in sync only on %v", partition.Partition, *topic.Topic, partition.ISR)
					}
				}
			}
			return nil
		})
	}
}

// Coordinator returns the id of a consumer group's.
func (a KafkaAdmin) Coordinator(group string) (id int) {
	a.test.Helper()
	a.ask(&kmsg.FindCoordinatorRequest{CoordinatorKey: group}, func(response kmsg.Response) error {
		found := response.(*kmsg.FindCoordinatorResponse)
		id = int(found.NodeID)
		return kerr.ErrorForCode(found.ErrorCode)
	})
	return id
}
