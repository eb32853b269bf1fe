package bus

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/schemas"
)

// The defaults of TopicConfig.
const (
	DefaultPartitions = 16
	// DefaultRetention covers the week of history that the forecaster keeps, twice.
	DefaultRetention = 14 * 24 * time.Hour

	forecastRetention = 24 * time.Hour
	defaultReplicas   = 3
	// forEver is Kafka's word for no retention.
	forEver = -time.Millisecond
)

// TopicConfig shapes the topics that do not exist yet. Zero is the default.
type TopicConfig struct {
	Partitions int
	// Replicas defaults to three, or to as many as the cluster has room for.
	Replicas int
	// Retention is for events and dead letters. Forecasts are kept for a day at most.
	Retention time.Duration
}

// TopicsOf lists a deployment's topics.
func TopicsOf(names schemas.Names) []string {
	return []string{names.EventsTopic(), names.ForecastsTopic(), names.DeadLettersTopic(), names.RegionsTopic(), names.DemandTopic()}
}

// EnsureTopics creates those of a deployment's topics that are missing, and returns once all can be used. It
// warns of weak ones, and refuses a compacted events topic, which would keep one event for each region.
func (k *Kafka) EnsureTopics(ctx context.Context, names schemas.Names, config TopicConfig) error {
	config.Partitions, config.Retention = cmp.Or(config.Partitions, DefaultPartitions), cmp.Or(config.Retention, DefaultRetention)
	forecasts, letters := config, config
	forecasts.Retention, letters.Partitions = min(config.Retention, forecastRetention), 1
	// First, so that a producer which finds the events topic finds this one too. A deployment of an earlier
	// release may have no right to it, and the services say what that costs.
	err := k.EnsureTopic(ctx, names.RegionsTopic(), TopicConfig{Partitions: 1, Replicas: config.Replicas, Retention: forEver})
	if err != nil && !isPermanent(err) {
		return err
	}
	if err := k.EnsureTopic(ctx, names.EventsTopic(), config); err != nil {
		return err
	}
	if err := k.EnsureTopic(ctx, names.ForecastsTopic(), forecasts); err != nil {
		return err
	}
	// Nor may such a deployment have a right to this one. Only the forecaster misses it.
	if err := k.EnsureTopic(ctx, names.DemandTopic(), forecasts); err != nil && !isPermanent(err) {
		return err
	}
	if err := k.EnsureTopic(ctx, names.DeadLettersTopic(), letters); err != nil {
		return err
	}
	for _, weak := range k.WeakTopics(ctx, names, config) {
		k.log.Warn().Str("topic", weak.Name).Msg("the topic is weak: " + weak.Reason)
	}
	return k.RefuseCompacted(ctx, names.EventsTopic())
}

// EnsureTopic creates one topic if it is missing. One that exists is left as it is.
func (k *Kafka) EnsureTopic(ctx context.Context, name string, config TopicConfig) error {
	return k.retry(ctx, "create the Kafka topic "+name, func(ctx context.Context) error {
		cluster, err := k.describe(ctx, name)
		if !errors.Is(err, kafka.UnknownTopicOrPartition) {
			return err
		}
		// Metadata lists only the brokers that are up. The controller knows them all, so it is asked for three regardless.
		replicas := cmp.Or(config.Replicas, defaultReplicas)
		err = k.create(ctx, cluster.controller, name, config, replicas)
		for config.Replicas == 0 && replicas > 1 && errors.Is(err, kafka.InvalidReplicationFactor) {
			replicas--
			err = k.create(ctx, cluster.controller, name, config, replicas)
		}
		if err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
			return err
		}
		_, err = k.describe(ctx, name)
		return err
	})
}

// inSyncFor lets one replica fail without stopping writes, and has two acknowledge where that leaves two.
func inSyncFor(replicas int) int { return min(2, max(1, replicas-1)) }

func (k *Kafka) create(ctx context.Context, controller, name string, config TopicConfig, replicas int) error {
	topic := kmsg.CreateTopicsRequestTopic{
		Topic: name, NumPartitions: int32(cmp.Or(config.Partitions, DefaultPartitions)), ReplicationFactor: int16(replicas),
		Configs: []kmsg.CreateTopicsRequestTopicConfig{
			{Name: "cleanup.policy", Value: new("delete")},
			// Regions judge a sender's clock by the record's, so that must be the broker's.
			{Name: "message.timestamp.type", Value: new("LogAppendTime")},
			{Name: "retention.ms", Value: new(strconv.FormatInt(cmp.Or(config.Retention, DefaultRetention).Milliseconds(), 10))},
			{Name: "min.insync.replicas", Value: new(strconv.Itoa(inSyncFor(replicas)))},
		},
	}
	response, err := k.askController(ctx, controller, &kmsg.CreateTopicsRequest{
		Version: createTopicsVersion, TimeoutMillis: brokerTimeoutMillis, Topics: []kmsg.CreateTopicsRequestTopic{topic},
	})
	if err != nil {
		return err
	}
	for _, created := range response.(*kmsg.CreateTopicsResponse).Topics {
		if created.ErrorCode != 0 {
			return errorWith(created.ErrorCode, created.ErrorMessage)
		}
	}
	k.log.Info().Str("topic", name).Int32("partitions", topic.NumPartitions).Int("replicas", replicas).
		Int("min.insync.replicas", inSyncFor(replicas)).Msg("created a Kafka topic")
	return nil
}

func (k *Kafka) askController(ctx context.Context, address string, request kmsg.Request) (kmsg.Response, error) {
	if address == "" {
		return nil, kafka.NotController
	}
	return k.ask(ctx, address, request)
}

// DeleteTopic does nothing about a topic that does not exist.
func (k *Kafka) DeleteTopic(ctx context.Context, name string) error {
	return k.retry(ctx, "delete the Kafka topic "+name, func(ctx context.Context) error {
		cluster, err := k.describe(ctx, name)
		if errors.Is(err, kafka.UnknownTopicOrPartition) {
			return nil
		} else if err != nil {
			return err
		}
		response, err := k.askController(ctx, cluster.controller, &kmsg.DeleteTopicsRequest{
			Version: deleteTopicsVersion, TimeoutMillis: brokerTimeoutMillis, TopicNames: []string{name},
		})
		if err != nil {
			return err
		}
		for _, deleted := range response.(*kmsg.DeleteTopicsResponse).Topics {
			err = errorOf(deleted.ErrorCode)
		}
		return err
	})
}
