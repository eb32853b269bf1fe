package bus

import (
	"context"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Kafka's levels of isolation.
const (
	readUncommitted = 0
	readCommitted   = 1
)

// Offsets returns the first offset that a partition still holds, and the one after its last that a
// reader can reach: an open transaction holds that back.
func (t *Topic) Offsets(ctx context.Context, partition int) (first, end int64, err error) {
	if first, err = t.listOffset(ctx, partition, kafka.FirstOffset, readCommitted); err != nil {
		return 0, 0, err
	}
	end, err = t.listOffset(ctx, partition, kafka.LastOffset, readCommitted)
	return first, end, err
}

// Written returns the offset after a partition's last acknowledged record, even behind an open transaction.
func (t *Topic) Written(ctx context.Context, partition int) (int64, error) {
	return t.listOffset(ctx, partition, kafka.LastOffset, readUncommitted)
}

// OffsetAt returns the first offset that was written at or after a moment, or the end if none was.
func (t *Topic) OffsetAt(ctx context.Context, partition int, moment time.Time) (int64, error) {
	end, err := t.listOffset(ctx, partition, kafka.LastOffset, readCommitted)
	if err != nil {
		return 0, err
	}
	offset, err := t.listOffset(ctx, partition, max(0, moment.UnixMilli()), readCommitted)
	if offset < 0 {
		offset = end
	}
	return offset, err
}

func (t *Topic) listOffset(ctx context.Context, partition int, timestamp int64, isolation int8) (offset int64, err error) {
	err = t.withLeader(ctx, partition, "find an offset of the Kafka topic ", func(ctx context.Context, at leader) error {
		wanted := kmsg.NewListOffsetsRequestTopicPartition()
		wanted.Partition, wanted.Timestamp, wanted.CurrentLeaderEpoch = int32(partition), timestamp, at.epoch
		request := kmsg.NewPtrListOffsetsRequest()
		request.Version, request.IsolationLevel = listOffsetsVersion, isolation
		request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: t.Name, Partitions: []kmsg.ListOffsetsRequestTopicPartition{wanted}}}
		response, err := t.kafka.ask(ctx, at.address, request)
		if err != nil {
			return err
		}
		topics := response.(*kmsg.ListOffsetsResponse).Topics
		if len(topics) != 1 || len(topics[0].Partitions) != 1 {
			return errNoPartition
		}
		offset = topics[0].Partitions[0].Offset
		return errorOf(topics[0].Partitions[0].ErrorCode)
	})
	return offset, err
}

// Term is one more than the epoch of the leader that wrote a record, so that zero is unknown. With the
// offset it tells a record from one that took its place after the log lost its tail.
type Term int64

// Holds reports whether a partition has kept the record of a term at an offset, or had until retention.
func (t *Topic) Holds(ctx context.Context, partition int, term Term, offset int64) (held bool, err error) {
	if term == 0 {
		return true, nil
	}
	err = t.withLeader(ctx, partition, "check the log of the Kafka topic ", func(ctx context.Context, at leader) error {
		kept, err := t.keptOf(ctx, partition, at, term, offset+1)
		held = kept > offset
		return err
	})
	return held, err
}

// keptOf takes the end of some records whose last has a term. It returns that, or less if the leader has others there.
func (t *Topic) keptOf(ctx context.Context, partition int, at leader, term Term, end int64) (int64, error) {
	epoch := int32(term - 1)
	if epoch < 0 || epoch >= at.epoch { // a leader never takes back what it wrote itself
		return end, nil
	}
	wanted := kmsg.OffsetForLeaderEpochRequestTopicPartition{Partition: int32(partition), CurrentLeaderEpoch: at.epoch, LeaderEpoch: epoch}
	request := kmsg.NewPtrOffsetForLeaderEpochRequest()
	request.Version, request.ReplicaID = epochEndVersion, -1
	request.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: t.Name, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{wanted}}}
	response, err := t.kafka.ask(ctx, at.address, request)
	if err != nil {
		return 0, err
	}
	topics := response.(*kmsg.OffsetForLeaderEpochResponse).Topics
	if len(topics) != 1 || len(topics[0].Partitions) != 1 {
		return 0, errNoPartition
	}
	switch found := topics[0].Partitions[0]; {
	case found.ErrorCode != 0:
		return 0, errorOf(found.ErrorCode)
	case found.EndOffset < 0 || found.LeaderEpoch < 0: // the broker keeps no epochs
		return end, nil
	case found.LeaderEpoch < epoch: // it has nothing of that term
		return min(found.EndOffset, end-1), nil
	default:
		return min(found.EndOffset, end), nil
	}
}
