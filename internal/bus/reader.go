package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	fetchBytes  = 1 << 20
	defaultWait = 500 * time.Millisecond
)

// GapError reports that a partition does not hold the offset that a reader wanted.
type GapError struct {
	Topic     string
	Partition int
	// Resumed is where the reader goes on. It is above Wanted when retention has removed records, and
	// below it when the log is shorter than it was: the topic was made again, or lost its tail.
	Wanted, Resumed int64
}

func (e *GapError) Error() string {
	if e.Resumed < e.Wanted {
		return fmt.Sprintf("partition %d of %s ends at offset %d, before %d: it was made again or lost records", e.Partition, e.Topic, e.Resumed, e.Wanted)
	}
	return fmt.Sprintf("retention has removed offsets %d to %d of partition %d of %s", e.Wanted, e.Resumed-1, e.Partition, e.Topic)
}

// Reader reads the committed records of one partition, in order and outside any consumer group. It
// leaves out transaction markers and aborted records, so offsets may skip. It holds one fetch of about
// 1 MiB and has no goroutine: there is nothing to close. It is not safe for concurrent use.
type Reader struct {
	// Wait is how long Read waits at the end of the partition. Zero is half a second.
	Wait time.Duration

	topic     *Topic
	partition int
	next, end int64
	// unread is the rest of the last fetch. Its aborted transactions are in aborts until they begin,
	// and then in aborting, by producer.
	unread   []byte
	aborts   []kmsg.FetchResponseTopicPartitionAbortedTransaction
	aborting map[int64]bool
	records  []Record
}

// NewReader reads a partition from an offset.
func (t *Topic) NewReader(partition int, offset int64) *Reader {
	return &Reader{topic: t, partition: partition, next: offset, end: offset, aborting: map[int64]bool{}}
}

// Offset is where the next Read starts. Everything before it has been returned or left out.
func (r *Reader) Offset() int64 { return r.next }

// Lag is how many offsets were still to be read at the last fetch.
func (r *Reader) Lag() int64 { return max(0, r.end-r.next) }

// Read returns the next records, or none if none came within Wait. The slice is valid until the next
// call; keys and values stay valid. After a *GapError the reader can go on, at its Resumed.
func (r *Reader) Read(ctx context.Context) ([]Record, error) {
	clear(r.records)
	r.records = r.records[:0]
	if len(r.unread) == 0 {
		err := r.topic.kafka.retry(ctx, "read the Kafka topic "+r.topic.Name, r.fetch)
		if errors.Is(err, kafka.OffsetOutOfRange) {
			err = r.resume(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := r.decode(); err != nil && len(r.records) == 0 {
		return nil, fmt.Errorf("cannot read partition %d of %s at offset %d: %w", r.partition, r.topic.Name, r.next, err)
	}
	return r.records, nil
}

func (r *Reader) fetch(ctx context.Context) error {
	wanted := kmsg.NewFetchRequestTopicPartition()
	wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = int32(r.partition), r.next, fetchBytes
	request := kmsg.NewPtrFetchRequest()
	request.Version, request.IsolationLevel, request.MinBytes, request.MaxBytes = fetchVersion, readCommitted, 1, fetchBytes
	request.MaxWaitMillis = int32(min(cmp.Or(r.Wait, defaultWait), attemptTimeout/2).Milliseconds())
	request.Topics = []kmsg.FetchRequestTopic{{Topic: r.topic.Name, Partitions: []kmsg.FetchRequestTopicPartition{wanted}}}
	response, err := r.topic.ask(ctx, r.partition, request)
	if err != nil {
		return err
	}
	fetched := response.(*kmsg.FetchResponse)
	if len(fetched.Topics) != 1 || len(fetched.Topics[0].Partitions) != 1 {
		return cmp.Or(errorOf(fetched.ErrorCode), errNoPartition)
	}
	partition := &fetched.Topics[0].Partitions[0]
	if partition.ErrorCode != 0 {
		return errorOf(partition.ErrorCode)
	}
	r.unread, r.aborts, r.end = partition.RecordBatches, partition.AbortedTransactions, partition.LastStableOffset
	slices.SortFunc(r.aborts, func(a, b kmsg.FetchResponseTopicPartitionAbortedTransaction) int {
		return cmp.Compare(a.FirstOffset, b.FirstOffset)
	})
	clear(r.aborting)
	return nil
}

func (r *Reader) resume(ctx context.Context) error {
	first, end, err := r.topic.Offsets(ctx, r.partition)
	if err != nil || first <= r.next && r.next <= end { // a new leader had not caught up
		return err
	}
	gap := &GapError{Topic: r.topic.Name, Partition: r.partition, Wanted: r.next, Resumed: min(max(r.next, first), end)}
	r.next, r.end = gap.Resumed, end
	return gap
}

// decode moves batches from unread to records. It stops before a bad one, so the next call meets it again.
func (r *Reader) decode() error {
	for size := 0; len(r.unread) > 0 && size < fetchBytes; {
		batch, rest, err := cutBatch(r.unread)
		if err != nil || batch == nil {
			r.unread = nil
			return err
		}
		if r.committed(batch) {
			data, err := unpack(batch)
			if err != nil {
				return err
			}
			records, err := appendRecords(r.records, batch, data, r.next)
			if err != nil {
				return err
			}
			r.records, size = records, size+len(data)
		}
		r.unread, r.next = rest, max(r.next, batch.FirstOffset+int64(batch.LastOffsetDelta)+1)
	}
	return nil
}

// committed reports whether a batch holds records for the application.
func (r *Reader) committed(batch *kmsg.RecordBatch) bool {
	for len(r.aborts) > 0 && r.aborts[0].FirstOffset <= batch.FirstOffset+int64(batch.LastOffsetDelta) {
		r.aborting[r.aborts[0].ProducerID], r.aborts = true, r.aborts[1:]
	}
	if batch.Attributes&controlFlag != 0 {
		delete(r.aborting, batch.ProducerID)
		return false
	}
	return batch.Attributes&transactionalFlag == 0 || !r.aborting[batch.ProducerID]
}
