package region

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/schemas"
)

// mostEarlierSizes bounds the search for a region in a topic of very many partitions.
const mostEarlierSizes = 1024

// OpenTopic opens one of the topics, and gives each region its partition there for good.
func (h *Host) OpenTopic(ctx context.Context, name string) (*bus.Topic, error) {
	topic, err := h.Kafka.Topic(ctx, name)
	if err != nil || h.allAtHome(topic) {
		return topic, err
	}
	unusable := topic.ReadHomes(ctx)
	if unusable != nil && !errors.Is(unusable, bus.ErrNoHomes) {
		return nil, unusable
	}
	proposed, err := h.proposeHomes(ctx, topic)
	if err != nil {
		return nil, err
	}
	isOwn := h.EventsOf == "" || h.EventsOf == h.Names || name != h.EventsOf.EventsTopic()
	if isOwn && unusable == nil {
		unusable = topic.RecordHomes(ctx, proposed)
	}
	if unusable != nil && !errors.Is(unusable, bus.ErrNoHomes) {
		return nil, unusable
	}
	if isOwn && unusable != nil && name == h.Names.EventsTopic() {
		h.Log.Warn().Err(unusable).Str("topic", h.Names.RegionsTopic()).
			Msg("create this topic with one partition and no retention, and allow it; until then, if the events topic grows, events must be moved")
	}
	topic.AssumeHomes(proposed)
	return topic, nil
}

func (h *Host) allAtHome(topic *bus.Topic) bool {
	for _, topo := range h.Regions {
		if _, recorded := topic.Home(topo.Region); !recorded {
			return false
		}
	}
	return true
}

// proposeHomes finds partitions for the regions that have no record. Earlier releases kept none, and the topic may
// have grown since they began.
func (h *Host) proposeHomes(ctx context.Context, topic *bus.Topic) (map[string]int, error) {
	proposed, openings := map[string]int{}, openings{topic: topic, byPartition: map[int]map[string]int64{}}
	for _, topo := range h.Regions {
		if _, recorded := topic.Home(topo.Region); recorded {
			continue
		}
		partition, err := h.partitionFollowed(ctx, topic, topo.Region)
		if err == nil && partition < 0 {
			partition, err = openings.oldestOf(ctx, topo.Region)
		}
		if err != nil {
			return nil, err
		}
		proposed[topo.Region] = partition
	}
	return proposed, nil
}

// partitionFollowed is the one that the region's state in NATS follows from, or -1.
func (h *Host) partitionFollowed(ctx context.Context, topic *bus.Topic, region string) (partition int, err error) {
	if topic.Name != h.eventsTopic() {
		return -1, nil
	}
	for _, channel := range []schemas.Channel{schemas.Decisions, schemas.Penalties} {
		last, err := h.JetStream.Last(ctx, channel, region)
		if err != nil {
			return -1, err
		}
		if last != nil && partitionIn(topic, last.Log) >= 0 {
			return partitionIn(topic, last.Log), nil
		}
	}
	partition = -1
	if h.CheckpointEvery > 0 {
		_, _, err = checkpoint.NewSeries(h.JetStream, RouterCheckpointKind, region, h.Log).Load(ctx, func(c *checkpoint.Checkpoint) error {
			partition = partitionIn(topic, c.Log)
			return nil
		})
	}
	return partition, err
}

// partitionIn is the inverse of Topic.Log, and -1 for a log of another topic.
func partitionIn(topic *bus.Topic, log string) int {
	partition, err := strconv.Atoi(log[strings.LastIndex(log, "/")+1:])
	if err != nil || partition >= topic.Partitions() || topic.Log(partition) != log {
		return -1
	}
	return partition
}

// openings has, for each partition that was looked at, when each key first arrived in its first fetch.
type openings struct {
	topic       *bus.Topic
	byPartition map[int]map[string]int64
}

// oldestOf takes the partitions where the region's key went at each size that the topic may have had. It returns the
// one with the region's oldest record, or else today's.
func (o *openings) oldestOf(ctx context.Context, region string) (int, error) {
	best, oldest := bus.Hash(region, o.topic.Partitions()), int64(math.MaxInt64)
	for size := min(o.topic.Partitions(), mostEarlierSizes); size > 0; size-- {
		partition := bus.Hash(region, size)
		if err := o.read(ctx, partition); err != nil {
			return 0, err
		}
		if arrival, has := o.byPartition[partition][region]; has && arrival < oldest {
			best, oldest = partition, arrival
		}
	}
	return best, nil
}

func (o *openings) read(ctx context.Context, partition int) error {
	if o.byPartition[partition] != nil {
		return nil
	}
	arrivals := map[string]int64{}
	o.byPartition[partition] = arrivals
	first, end, err := o.topic.Offsets(ctx, partition)
	if err != nil || first == end {
		return err
	}
	records, _ := o.topic.NewReader(partition, first).Read(ctx) // a partition that cannot be read shows nothing
	for _, record := range records {
		if _, seen := arrivals[string(record.Key)]; !seen {
			arrivals[string(record.Key)] = record.Millis
		}
	}
	return ctx.Err()
}
