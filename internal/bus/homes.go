package bus

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/schemas"
)

// rereadHomesAfter bounds how long a producer writes to another partition than the one recorded since it last looked.
const rereadHomesAfter = 30 * time.Second

// ErrNoHomes reports that the topic of the regions' partitions is missing, or closed to this user.
var ErrNoHomes = errors.New("the topic that records the regions' partitions cannot be used")

// homes are the partitions that a topic's regions keep for good. A hash of the name would move them when the topic grows.
type homes struct {
	mu sync.Mutex
	// byRegion is of the topic that has this id.
	id       string
	byRegion map[string]int
	read     time.Time
}

// Hash is where Java's client puts a key among so many partitions.
func Hash(key string, partitions int) int {
	all := make([]int, partitions)
	for i := range all {
		all[i] = i
	}
	return kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: []byte(key)}, all...)
}

// Partition is where a region's records go: its recorded partition, or until there is one, the Hash of its name.
func (t *Topic) Partition(region string) int {
	if partition, recorded := t.Home(region); recorded {
		return partition
	}
	t.rereadHomesIfDue()
	return Hash(region, t.Partitions())
}

// Home is a region's recorded partition, as far as this process has read.
func (t *Topic) Home(region string) (partition int, recorded bool) {
	now := t.layout.Load()
	t.homes.mu.Lock()
	defer t.homes.mu.Unlock()
	partition, recorded = t.homes.byRegion[region]
	return partition, recorded && t.homes.id == now.id && partition < len(now.leaders)
}

func (t *Topic) rereadHomesIfDue() {
	t.homes.mu.Lock()
	defer t.homes.mu.Unlock()
	if time.Since(t.homes.read) < rereadHomesAfter {
		return
	}
	t.homes.read = time.Now()
	go func() {
		ctx, cancel := context.WithTimeout(t.kafka.life, rereadHomesAfter)
		defer cancel()
		if t.Refresh(ctx) == nil {
			_ = t.awaitHomes(ctx) // the next look may do better
		}
	}()
}

// awaitHomes waits out an outage, since a guess would spread a region's events over two partitions, and lose their
// order. It does without a record that is missing or closed, and fails only if the context ends.
func (t *Topic) awaitHomes(ctx context.Context) error {
	var record *Topic
	err := t.kafka.retry(ctx, "open the Kafka topic "+t.homesTopic(), func(ctx context.Context) (err error) {
		record, err = t.kafka.open(ctx, t.homesTopic())
		if errors.Is(err, kafka.UnknownTopicOrPartition) {
			return permanentError{ErrNoTopic}
		}
		return err
	})
	if err == nil {
		err = t.readHomes(ctx, record)
	}
	if ctx.Err() != nil {
		return err
	}
	t.homes.mu.Lock()
	defer t.homes.mu.Unlock()
	t.homes.read = time.Now()
	return nil
}

func (t *Topic) homesTopic() string {
	prefix, _, _ := strings.Cut(t.Name, ".")
	return schemas.Names(prefix).RegionsTopic()
}

// ReadHomes brings Home up to date. It fails with ErrNoHomes if there is no record to read.
func (t *Topic) ReadHomes(ctx context.Context) error {
	return t.RecordHomes(ctx, nil)
}

// RecordHomes proposes partitions for regions. A region's first entry counts for good, so it reads all back.
func (t *Topic) RecordHomes(ctx context.Context, proposed map[string]int) error {
	var entries []Record
	for region, partition := range proposed {
		value, _ := json.Marshal(schemas.RegionPartition{ // text and numbers always encode
			Version: schemas.Version, Topic: t.Name, TopicID: t.ID, Region: region, Partition: partition,
		})
		// With a key of its own, compaction keeps every entry.
		entries = append(entries, Record{Key: value, Value: value})
	}
	record, err := t.kafka.Topic(ctx, t.homesTopic())
	if err == nil {
		_, err = record.Append(ctx, 0, entries...)
	}
	if err == nil {
		err = t.readHomes(ctx, record)
	}
	if errors.Is(err, ErrNoTopic) || errors.Is(err, kafka.TopicAuthorizationFailed) {
		return errors.Join(ErrNoHomes, err)
	}
	return err
}

// AssumeHomes has this process alone keep regions in partitions, unless they have recorded ones.
func (t *Topic) AssumeHomes(assumed map[string]int) { t.addHomes(t.ID, assumed) }

func (t *Topic) readHomes(ctx context.Context, record *Topic) error {
	first, end, err := record.Offsets(ctx, 0)
	if err != nil {
		return err
	}
	id, found := t.layout.Load().id, map[string]int{}
	for reader := record.NewReader(0, first); reader.Offset() < end; {
		entries, err := reader.Read(ctx)
		if err != nil {
			return err
		}
		for i := range entries {
			entry, err := schemas.ParseRegionPartition(entries[i].Value)
			if _, known := found[entry.Region]; err == nil && !known && entry.Topic == t.Name && entry.TopicID == id {
				found[entry.Region] = entry.Partition
			}
		}
	}
	t.addHomes(id, found)
	return t.refreshIfBeyond(ctx, found)
}

// refreshIfBeyond catches up with a growth that another process has seen first.
func (t *Topic) refreshIfBeyond(ctx context.Context, homes map[string]int) error {
	for _, partition := range homes {
		if partition >= t.Partitions() {
			return t.kafka.retry(ctx, "open the Kafka topic "+t.Name, t.Refresh)
		}
	}
	return nil
}

// addHomes moves no region that has a partition already.
func (t *Topic) addHomes(id string, more map[string]int) {
	merged := map[string]int{}
	maps.Copy(merged, more)
	t.homes.mu.Lock()
	defer t.homes.mu.Unlock()
	if t.homes.id == id {
		maps.Copy(merged, t.homes.byRegion)
	}
	t.homes.id, t.homes.byRegion = id, merged
}
