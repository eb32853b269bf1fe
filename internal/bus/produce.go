package bus

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

// MaxBatchBytes is under the 1 MiB that Kafka allows a batch by default.
const MaxBatchBytes = 1000 << 10

// Produce keys records by a region and appends them to its partition. See Append.
func (t *Topic) Produce(ctx context.Context, region string, records ...Record) (last int64, err error) {
	key := []byte(region)
	for i := range records {
		records[i].Key = key
	}
	return t.Append(ctx, t.Partition(region), records...)
}

// Append writes records in order, and returns the offset of the last once every in-sync replica has
// them. It sends at once, in as few batches as fit, so pass many records to go fast. A batch whose
// acknowledgement was lost is written twice, and after an error some records may have been written.
func (t *Topic) Append(ctx context.Context, partition int, records ...Record) (last int64, err error) {
	for last = -1; len(records) > 0; {
		n, size := 1, records[0].size()
		if size > MaxBatchBytes {
			return -1, fmt.Errorf("a record for %s is larger than the limit of %d bytes", t.Name, MaxBatchBytes)
		}
		for limit := int(cmp.Or(t.batchLimit.Load(), MaxBatchBytes)); n < len(records) && size+records[n].size() <= limit; n++ {
			size += records[n].size()
		}
		first, err := t.appendBatch(ctx, partition, encodeBatch(records[:n], size, time.Now().UnixMilli()))
		if n > 1 && (errors.Is(err, kafka.MessageSizeTooLarge) || errors.Is(err, kafka.RecordListTooLarge)) {
			t.batchLimit.Store(int64(size / 2))
			continue
		} else if err != nil {
			return -1, err
		}
		last, records = first+int64(n)-1, records[n:]
	}
	return last, nil
}

func (t *Topic) appendBatch(ctx context.Context, partition int, batch []byte) (first int64, err error) {
	err = t.kafka.retry(ctx, "write to the Kafka topic "+t.Name, func(ctx context.Context) error {
		response, err := t.kafka.Client.RawProduce(ctx, &kafka.RawProduceRequest{
			Topic: t.Name, Partition: partition, RequiredAcks: kafka.RequireAll,
			RawRecords: protocol.RawRecordSet{Reader: bytes.NewReader(batch)},
		})
		if err != nil {
			return err
		}
		first = response.BaseOffset
		return response.Error
	})
	return first, err
}
