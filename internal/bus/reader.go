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
	// below it when the topic was made again or lost its tail, even if the log has grown again since.
	Wanted, Resumed int64
}

func (e *GapError) Error() string {
	if e.Resumed < e.Wanted {
		return fmt.Sprintf("what was read of partition %d of %s now ends at offset %d, before %d: it was made again or lost records", e.Partition, e.Topic, e.Resumed, e.Wanted)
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
	// next is where reading goes on. At the last fetch a reader could reach end, and written had been acknowledged.
	next, end, written int64
	// term is that of the record before next. The leader of checkedEpoch is known to have that record.
	term         Term
	checkedEpoch int32
	// unread is the rest of the last fetch. Its aborted transactions are in aborts until they begin,
	// and then in aborting, by producer.
	unread   []byte
	aborts   []kmsg.FetchResponseTopicPartitionAbortedTransaction
	aborting map[int64]bool
	records  []Record
}

// NewReader reads a partition from an offset.
func (t *Topic) NewReader(partition int, offset int64) *Reader {
	return &Reader{topic: t, partition: partition, next: offset, end: offset, written: offset, checkedEpoch: -1, aborting: map[int64]bool{}}
}

// After tells a new reader the term of the record before its offset, so that it notices the loss of that one too.
func (r *Reader) After(term Term) { r.term = term }

// Term is that of the record before Offset.
func (r *Reader) Term() Term { return r.term }

// Written is as Topic.Written, at the last fetch.
func (r *Reader) Written() int64 { return max(r.written, r.next) }

// HeldBack reports whether, at the last fetch, an open transaction at Offset kept the reader from later records.
func (r *Reader) HeldBack() bool { return r.next >= r.end && r.written > r.next }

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
		err := r.topic.withLeader(ctx, r.partition, "read the Kafka topic ", r.fetch)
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

// checkLeader asks a new leader whether it has all that was read. A fetch names the leader's epoch, so none goes unasked.
func (r *Reader) checkLeader(ctx context.Context, at leader) error {
	if at.epoch == r.checkedEpoch {
		return nil
	}
	kept, err := r.topic.keptOf(ctx, r.partition, at, r.term, r.next)
	if err != nil {
		return err
	}
	r.checkedEpoch = at.epoch
	if kept < r.next {
		return permanentError{r.jumpTo(kept, kept)}
	}
	return nil
}

func (r *Reader) jumpTo(offset, end int64) *GapError {
	gap := &GapError{Topic: r.topic.Name, Partition: r.partition, Wanted: r.next, Resumed: offset}
	r.next, r.end, r.written, r.term = offset, end, end, 0
	return gap
}

func (r *Reader) fetch(ctx context.Context, at leader) error {
	if err := r.checkLeader(ctx, at); err != nil {
		return err
	}
	wanted := kmsg.NewFetchRequestTopicPartition()
	wanted.CurrentLeaderEpoch = at.epoch
	wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = int32(r.partition), r.next, fetchBytes
	request := kmsg.NewPtrFetchRequest()
	request.Version, request.IsolationLevel, request.MinBytes, request.MaxBytes = fetchVersion, readCommitted, 1, fetchBytes
	request.MaxWaitMillis = int32(min(cmp.Or(r.Wait, defaultWait), attemptTimeout/2).Milliseconds())
	request.Topics = []kmsg.FetchRequestTopic{{Topic: r.topic.Name, Partitions: []kmsg.FetchRequestTopicPartition{wanted}}}
	response, err := r.topic.kafka.ask(ctx, at.address, request)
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
	r.written = partition.HighWatermark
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
	return r.jumpTo(min(max(r.next, first), end), end)
}

// decode moves batches from unread to records. It stops before one whose offsets cannot be trusted, so the next call meets it again.
func (r *Reader) decode() error {
	for size := 0; len(r.unread) > 0 && size < fetchBytes; {
		batch, rest, err := cutBatch(r.unread)
		if err != nil || batch == nil {
			r.unread = nil
			return err
		}
		if r.committed(batch) {
			size += r.take(batch)
		}
		r.unread = rest
		if after := batch.FirstOffset + int64(batch.LastOffsetDelta) + 1; after > r.next {
			r.next, r.term = after, termOf(batch)
		}
	}
	return nil
}

// take adds a batch's records, and returns their bytes. A batch that matches its checksum and cannot be read
// never will be, so one record tells of it.
func (r *Reader) take(batch *kmsg.RecordBatch) int {
	records := r.records
	data, err := unpack(batch)
	if err == nil {
		records, err = appendRecords(records, batch, data, r.next)
	}
	switch {
	case err == nil:
		r.records = records
	case batch.FirstOffset >= r.next:
		last := batch.FirstOffset + int64(batch.LastOffsetDelta)
		r.records = append(r.records, Record{
			Offset: batch.FirstOffset, Millis: batch.MaxTimestamp, Term: termOf(batch),
			Unreadable: fmt.Errorf("offsets %d to %d are skipped: %w", batch.FirstOffset, last, err),
		})
	}
	return len(data)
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
