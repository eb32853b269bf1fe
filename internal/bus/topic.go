package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
)

// missingTopicWait is how long a broker may take to learn of a topic that was just made.
const missingTopicWait = 3 * time.Second

// ErrNoTopic reports a topic that does not exist.
var ErrNoTopic = errors.New("there is no such topic")

// Topic is a topic that exists. It is safe for concurrent use.
type Topic struct {
	Name string
	// Cluster is the id that the brokers give themselves, and ID the one they had given the topic when it was opened.
	Cluster, ID string

	kafka  *Kafka
	layout atomic.Pointer[layout]
	homes  homes
	// batchLimit is zero until the brokers have refused a batch for its size.
	batchLimit atomic.Int64
}

// Topic looks a topic up, with its regions' partitions. It fails with ErrNoTopic if there is none.
func (k *Kafka) Topic(ctx context.Context, name string) (topic *Topic, err error) {
	var missingSince time.Time
	err = k.retry(ctx, "open the Kafka topic "+name, func(ctx context.Context) (err error) {
		topic, err = k.open(ctx, name)
		if errors.Is(err, kafka.UnknownTopicOrPartition) {
			missingSince = cmp.Or(missingSince, time.Now())
			if time.Since(missingSince) > missingTopicWait {
				return permanentError{ErrNoTopic}
			}
		}
		return err
	})
	if err == nil && name != topic.homesTopic() {
		err = topic.awaitHomes(ctx)
	}
	if err != nil {
		return nil, err
	}
	return topic, nil
}

func (k *Kafka) open(ctx context.Context, name string) (*Topic, error) {
	found, err := k.describe(ctx, name)
	if err != nil {
		return nil, err
	}
	topic := &Topic{Name: name, Cluster: found.cluster, ID: found.id, kafka: k}
	topic.layout.Store(found)
	return topic, nil
}

// Partitions is how many the topic had when a broker was last asked.
func (t *Topic) Partitions() int { return len(t.layout.Load().leaders) }

// Refresh asks a broker once for the topic's partitions and their leaders.
func (t *Topic) Refresh(ctx context.Context) error {
	found, err := t.kafka.describe(ctx, t.Name)
	if err != nil {
		return err
	}
	known := t.layout.Load()
	if found.id != "" && found.id == known.id && len(found.leaders) < len(known.leaders) { // that broker has yet to learn of the growth
		found.leaders = append(found.leaders, known.leaders[len(found.leaders):]...)
	}
	t.layout.Store(found)
	return nil
}

// MadeAgain reports whether a broker has told of another topic of this name.
func (t *Topic) MadeAgain() bool { return t.layout.Load().id != t.ID }

// Log names a partition across clusters, as schemas.Envelope.Log does. A topic that is made again
// under the same name is another log.
func (t *Topic) Log(partition int) string {
	return fmt.Sprintf("%s/%s/%s/%d", t.Cluster, t.Name, t.ID, partition)
}

// Ping asks the topic's cluster once.
func (t *Topic) Ping(ctx context.Context) error { return t.kafka.Ping(ctx) }

// withLeader tries something at a partition's leader. After a failure it asks who that is now.
func (t *Topic) withLeader(ctx context.Context, partition int, what string, attempt func(context.Context, leader) error) error {
	doubted := partition >= t.Partitions()
	return t.kafka.retry(ctx, what+t.Name, func(ctx context.Context) error {
		if doubted {
			if err := t.Refresh(ctx); err != nil {
				return err
			}
		}
		doubted = true
		leaders := t.layout.Load().leaders
		if partition < 0 || partition >= len(leaders) {
			return permanentError{fmt.Errorf("it has no partition %d", partition)}
		}
		err := error(kafka.LeaderNotAvailable)
		if leaders[partition].address != "" {
			err = attempt(ctx, leaders[partition])
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			t.kafka.addresses.rotate()
		}
		return err
	})
}
