package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/schemas"
)

// The defaults of TopicConfig.
const (
	DefaultPartitions = 16
	// DefaultRetention covers the week of history that the forecaster keeps, twice.
	DefaultRetention = 14 * 24 * time.Hour

	forecastRetention = 24 * time.Hour
	defaultReplicas   = 3
	// missingTopicWait outlasts the metadata cache, which may not know of a topic that was just made.
	missingTopicWait = 3 * time.Second
)

// ErrNoTopic reports a topic that does not exist.
var ErrNoTopic = errors.New("there is no such topic")

// TopicConfig shapes the topics that do not exist yet. Zero is the default.
type TopicConfig struct {
	Partitions int
	// Replicas defaults to three, or to the number of brokers if there are fewer.
	Replicas int
	// Retention is for events and dead letters. Forecasts are kept for a day at most.
	Retention time.Duration
}

// Topic is a topic that exists.
type Topic struct {
	Name       string
	Partitions int
	// Cluster is the id that the brokers give themselves, and ID the one they gave the topic.
	Cluster, ID string

	kafka *Kafka
	// batchLimit is zero until the brokers have refused a batch for its size.
	batchLimit atomic.Int64
}

// EnsureTopics creates those of a deployment's topics that are missing, and returns once all can be
// used. It refuses a compacted events topic, which would keep one event for each region.
func (k *Kafka) EnsureTopics(ctx context.Context, names schemas.Names, config TopicConfig) error {
	config.Partitions, config.Retention = cmp.Or(config.Partitions, DefaultPartitions), cmp.Or(config.Retention, DefaultRetention)
	forecasts, letters := config, config
	forecasts.Retention, letters.Partitions = min(config.Retention, forecastRetention), 1
	if err := k.EnsureTopic(ctx, names.EventsTopic(), config); err != nil {
		return err
	}
	if err := k.EnsureTopic(ctx, names.ForecastsTopic(), forecasts); err != nil {
		return err
	}
	if err := k.EnsureTopic(ctx, names.DeadLettersTopic(), letters); err != nil {
		return err
	}
	return k.RefuseCompacted(ctx, names.EventsTopic())
}

// EnsureTopic creates one topic if it is missing. One that exists is left as it is.
func (k *Kafka) EnsureTopic(ctx context.Context, name string, config TopicConfig) error {
	return k.retry(ctx, "create the Kafka topic "+name, func(ctx context.Context) error {
		_, brokers, err := k.describe(ctx, name)
		if !errors.Is(err, kafka.UnknownTopicOrPartition) {
			return err
		}
		replicas := cmp.Or(config.Replicas, min(defaultReplicas, brokers))
		response, err := k.Client.CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{{
			Topic: name, NumPartitions: cmp.Or(config.Partitions, DefaultPartitions), ReplicationFactor: replicas,
			ConfigEntries: []kafka.ConfigEntry{
				{ConfigName: "cleanup.policy", ConfigValue: "delete"},
				// Regions judge a sender's clock by the record's, so that must be the broker's.
				{ConfigName: "message.timestamp.type", ConfigValue: "LogAppendTime"},
				{ConfigName: "retention.ms", ConfigValue: strconv.FormatInt(cmp.Or(config.Retention, DefaultRetention).Milliseconds(), 10)},
				{ConfigName: "min.insync.replicas", ConfigValue: strconv.Itoa(min(2, max(1, replicas-1)))},
			},
		}}})
		if err != nil {
			return err
		}
		if err := response.Errors[name]; err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
			return err
		}
		_, _, err = k.describe(ctx, name)
		return err
	})
}

func (k *Kafka) describe(ctx context.Context, name string) (topic *Topic, brokers int, err error) {
	metadata, err := k.Client.Metadata(ctx, &kafka.MetadataRequest{Topics: []string{name}})
	switch {
	case err != nil:
		return nil, 0, err
	case len(metadata.Topics) != 1 || len(metadata.Brokers) == 0:
		return nil, 0, kafka.LeaderNotAvailable
	case metadata.Topics[0].Error != nil:
		return nil, len(metadata.Brokers), metadata.Topics[0].Error
	case len(metadata.Topics[0].Partitions) == 0:
		return nil, 0, kafka.LeaderNotAvailable
	}
	topic = &Topic{Name: name, Partitions: len(metadata.Topics[0].Partitions), Cluster: metadata.ClusterID, kafka: k}
	return topic, len(metadata.Brokers), nil
}

// Topic looks a topic up. It fails with ErrNoTopic if there is none.
func (k *Kafka) Topic(ctx context.Context, name string) (topic *Topic, err error) {
	var missingSince time.Time
	err = k.retry(ctx, "open the Kafka topic "+name, func(ctx context.Context) (err error) {
		if topic, _, err = k.describe(ctx, name); err == nil {
			topic.ID, err = topic.askID(ctx)
		}
		if errors.Is(err, kafka.UnknownTopicOrPartition) {
			missingSince = cmp.Or(missingSince, time.Now())
			if time.Since(missingSince) > missingTopicWait {
				return permanentError{ErrNoTopic}
			}
		}
		return err
	})
	return topic, err
}

// RefuseCompacted fails if Kafka compacts the topic. Without the right to ask, it warns.
func (k *Kafka) RefuseCompacted(ctx context.Context, name string) error {
	return k.retry(ctx, "use the Kafka topic "+name, func(ctx context.Context) error {
		response, err := k.Client.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{Resources: []kafka.DescribeConfigRequestResource{
			{ResourceType: kafka.ResourceTypeTopic, ResourceName: name, ConfigNames: []string{"cleanup.policy"}},
		}})
		if err != nil {
			return err
		}
		for _, resource := range response.Resources {
			if errors.Is(resource.Error, kafka.TopicAuthorizationFailed) {
				k.log.Warn().Str("topic", name).Msg("not allowed to check that the topic's cleanup.policy is delete")
			} else if resource.Error != nil {
				return resource.Error
			}
			for _, entry := range resource.ConfigEntries {
				if entry.ConfigName == "cleanup.policy" && strings.Contains(entry.ConfigValue, "compact") {
					return permanentError{errors.New("it is compacted, which keeps only the last event of each region: set cleanup.policy=delete")}
				}
			}
		}
		return nil
	})
}

// Partition is where a region's records go: where Java's client puts that key.
func (t *Topic) Partition(region string) int {
	all := make([]int, t.Partitions)
	for i := range all {
		all[i] = i
	}
	return kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: []byte(region)}, all...)
}

// Log names a partition across clusters, as schemas.Envelope.Log does. A topic that is made again
// under the same name is another log.
func (t *Topic) Log(partition int) string {
	return fmt.Sprintf("%s/%s/%s/%d", t.Cluster, t.Name, t.ID, partition)
}

// Offsets returns the first offset that a partition still holds, and the one after its last that a
// reader can reach: an open transaction holds that back.
func (t *Topic) Offsets(ctx context.Context, partition int) (first, end int64, err error) {
	if first, err = t.listOffset(ctx, partition, kafka.FirstOffset); err != nil {
		return 0, 0, err
	}
	end, err = t.listOffset(ctx, partition, kafka.LastOffset)
	return first, end, err
}

// OffsetAt returns the first offset that was written at or after a moment, or the end if none was.
func (t *Topic) OffsetAt(ctx context.Context, partition int, moment time.Time) (int64, error) {
	end, err := t.listOffset(ctx, partition, kafka.LastOffset)
	if err != nil {
		return 0, err
	}
	offset, err := t.listOffset(ctx, partition, max(0, moment.UnixMilli()))
	if offset < 0 {
		offset = end
	}
	return offset, err
}

// Ping asks the topic's cluster once.
func (t *Topic) Ping(ctx context.Context) error { return t.kafka.Ping(ctx) }
