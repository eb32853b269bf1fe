package replay

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/segmentio/kafka-go"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/jet"
	"example.com/foresite/internal/shard"
)

// StreamBytes is enough for each stream of a replay, which keeps few events on their way.
const StreamBytes = 64 << 20

// TrimEmbedded returns a Config.Trim that keeps a long trace from filling an embedded broker's memory.
func TrimEmbedded(broker *bus.EmbeddedKafka) func(topic string, partition int, before int64) {
	return func(topic string, partition int, before int64) {
		_ = broker.DeleteRecords(topic, int32(partition), before) // a failure costs only memory
	}
}

// Remove deletes a deployment's topics, streams and leases, even after the context has ended.
func Remove(ctx context.Context, deployment shard.Config) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	names := deployment.Names
	js, err := jetstream.New(deployment.NATS)
	if err == nil {
		for _, channel := range jet.Channels {
			err = errors.Join(err, ignore(js.DeleteStream(ctx, names.Stream(channel)), jetstream.ErrStreamNotFound))
		}
		err = errors.Join(err, ignore(js.DeleteKeyValue(ctx, shard.LeaseBucket(names)), jetstream.ErrBucketNotFound))
	}
	_, kafkaErr := deployment.Kafka.Client.DeleteTopics(ctx, &kafka.DeleteTopicsRequest{
		Topics: []string{names.EventsTopic(), names.ForecastsTopic(), names.DeadLettersTopic()},
	})
	if err := errors.Join(err, kafkaErr); err != nil {
		deployment.Log.Warn().Err(err).Str("prefix", string(names)).Msg("cannot delete the replay's topics and streams")
	}
}

func ignore(err, harmless error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
