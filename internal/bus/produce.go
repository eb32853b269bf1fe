package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// MaxBatchBytes is under the 1 MiB that Kafka allows a batch by default.
const MaxBatchBytes = 1000 << 10

// TooLargeError reports a record that the topic will never take. Those before it were written.
type TooLargeError struct {
	// Index is its place among the records given.
	Index int
	error
}

func (e *TooLargeError) Unwrap() error { return e.error }

// Produce keys records by a region and appends them to its partition. See Append.
func (t *Topic) Produce(ctx context.Context, region string, records ...Record) (last int64, err error) {
	key := []byte(region)
	for i := range records {
		records[i].Key = key
	}
	return t.Append(ctx, t.Partition(region), records...)
}

// ProduceThoseThatFit is Produce that goes on past the records which are too large, and tells of each by its index.
func (t *Topic) ProduceThoseThatFit(ctx context.Context, region string, records []Record, refused func(index int, reason error)) error {
	for next := 0; ; {
		_, err := t.Produce(ctx, region, records[next:]...)
		large, isLarge := errors.AsType[*TooLargeError](err)
		if !isLarge {
			return err
		}
		refused(next+large.Index, large)
		next += large.Index + 1
	}
}

// Append writes records in order, and returns the offset of the last once every in-sync replica has
// them. It sends at once, in as few batches as fit, so pass many records to go fast. A batch whose
// acknowledgement was lost is written twice, and after an error some records may have been written.
func (t *Topic) Append(ctx context.Context, partition int, records ...Record) (last int64, err error) {
	last = -1
	for written := 0; written < len(records); {
		rest := records[written:]
		n, size := 1, rest[0].size()
		if size > MaxBatchBytes {
			return -1, &TooLargeError{written, fmt.Errorf("a record for %s is larger than the limit of %d bytes", t.Name, MaxBatchBytes)}
		}
		for limit := int(cmp.Or(t.batchLimit.Load(), MaxBatchBytes)); n < len(rest) && size+rest[n].size() <= limit; n++ {
			size += rest[n].size()
		}
		first, err := t.appendBatch(ctx, partition, encodeBatch(rest[:n], size, time.Now().UnixMilli()))
		switch tooLarge := errors.Is(err, kafka.MessageSizeTooLarge) || errors.Is(err, kafka.RecordListTooLarge); {
		case tooLarge && n > 1:
			t.batchLimit.Store(int64(size / 2))
		case tooLarge:
			return -1, &TooLargeError{written, fmt.Errorf("a record of %d bytes is over the topic's max.message.bytes: %w", size, err)}
		case err != nil:
			return -1, err
		default:
			last, written = first+int64(n)-1, written+n
		}
	}
	return last, nil
}

func (t *Topic) appendBatch(ctx context.Context, partition int, batch []byte) (first int64, err error) {
	request := &kmsg.ProduceRequest{
		Version: produceVersion, Acks: int16(kafka.RequireAll), TimeoutMillis: brokerTimeoutMillis,
		Topics: []kmsg.ProduceRequestTopic{{Topic: t.Name, Partitions: []kmsg.ProduceRequestTopicPartition{{Partition: int32(partition), Records: batch}}}},
	}
	err = t.withLeader(ctx, partition, "write to the Kafka topic ", func(ctx context.Context, at leader) error {
		response, err := t.kafka.ask(ctx, at.address, request)
		if err != nil {
			return err
		}
		topics := response.(*kmsg.ProduceResponse).Topics
		if len(topics) != 1 || len(topics[0].Partitions) != 1 {
			return errNoPartition
		}
		first = topics[0].Partitions[0].BaseOffset
		return errorOf(topics[0].Partitions[0].ErrorCode)
	})
	return first, err
}
