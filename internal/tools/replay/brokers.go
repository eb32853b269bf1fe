package replay

import (
	"context"
	"errors"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kfake"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/region"
)

// StreamBytes is enough for each stream of a replay, which keeps few events on their way.
const StreamBytes = 64 << 20

// StartKafka starts an embedded broker, and returns a Config.Trim that keeps a long trace from filling
// its memory. That is freed a segment at a time, so the segments are small.
func StartKafka() (_ *bus.EmbeddedKafka, trim func(topic string, partition int, before int64), _ error) {
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.BrokerConfigs(map[string]string{"log.segment.bytes": "1048576"}))
	return broker, func(topic string, partition int, before int64) {
		_ = broker.DeleteRecords(topic, int32(partition), before) // a failure costs only memory
	}, err
}

// remove deletes a deployment's topics, streams and leases, even after the context has ended.
func remove(ctx context.Context, deployment region.Config) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	names := deployment.Names
	js, err := natsjs.New(deployment.NATS)
	if err == nil {
		for _, channel := range jetstream.Channels {
			err = errors.Join(err, ignore(js.DeleteStream(ctx, names.Stream(channel)), natsjs.ErrStreamNotFound))
		}
		err = errors.Join(err, ignore(js.DeleteKeyValue(ctx, region.LeaseBucket(names)), natsjs.ErrBucketNotFound))
	}
	for _, topic := range bus.TopicsOf(names) {
		err = errors.Join(err, deployment.Kafka.DeleteTopic(ctx, topic))
	}
	if err != nil {
		deployment.Log.Warn().Err(err).Str("prefix", string(names)).Msg("cannot delete the replay's topics and streams")
	}
}

func ignore(err, harmless error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
