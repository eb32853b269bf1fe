package bus_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
)

// foreign is a producer from another library.
type foreign struct {
	*kgo.Client
	t *testing.T
}

func newForeign(t *testing.T, broker *bus.EmbeddedKafka, options ...kgo.Opt) foreign {
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(broker.Config.Brokers...), kgo.DefaultProduceTopic(eventsTopic))...)
	coretest.Must(t, err)
	t.Cleanup(client.Close)
	return foreign{client, t}
}

func (f foreign) send(records ...*kgo.Record) {
	f.t.Helper()
	coretest.Must(f.t, f.ProduceSync(f.t.Context(), records...).FirstErr())
}

func (f foreign) begin(text string) {
	f.t.Helper()
	coretest.Must(f.t, f.BeginTransaction())
	f.send(kgo.StringRecord(text))
}

func (f foreign) end(how kgo.TransactionEndTry) {
	f.t.Helper()
	coretest.Must(f.t, f.EndTransaction(f.t.Context(), how))
}

func TestOnlyCommittedRecordsAreRead(t *testing.T) {
	topic, broker := onePartition(t, nil)
	one, other := newForeign(t, broker, kgo.TransactionalID("one")), newForeign(t, broker, kgo.TransactionalID("other"))
	one.begin("aborted")
	other.begin("kept")
	write(t, topic, "plain")
	one.end(kgo.TryAbort)
	other.end(kgo.TryCommit)
	one.begin("again")
	one.end(kgo.TryCommit)
	other.begin("open")
	write(t, topic, "behind it")
	coretest.List(t, values(bustest.Records(t, topic, 0)), "1:kept", "2:plain", "5:again")
}

func TestEveryCompressionIsRead(t *testing.T) {
	topic, broker := onePartition(t, nil)
	text := strings.Repeat("again and ", 100)
	for _, codec := range []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		newForeign(t, broker, kgo.ProducerBatchCompression(codec)).send(kgo.StringRecord(text))
	}
	coretest.List(t, values(bustest.Records(t, topic, 0)), "0:"+text, "1:"+text, "2:"+text, "3:"+text)
}

func TestAReaderCanStartInsideABatch(t *testing.T) {
	topic, _ := onePartition(t, nil)
	_, err := topic.Append(t.Context(), 0, bus.Record{Value: []byte("a")}, bus.Record{Value: []byte("b")})
	coretest.Must(t, err)
	reader := topic.NewReader(0, 1)
	records, err := reader.Read(t.Context())
	coretest.Must(t, err)
	coretest.List(t, values(records), "1:b")
	reader.Wait = time.Millisecond
	records, err = reader.Read(t.Context())
	coretest.Must(t, err)
	coretest.List(t, []int64{int64(len(records)), reader.Offset(), reader.Lag()}, 0, 2, 0)
}

func TestMissingOffsetsAreReportedAndReadingGoesOn(t *testing.T) {
	topic, broker := onePartition(t, nil)
	write(t, topic, "a", "b", "c")
	coretest.Must(t, broker.DeleteRecords(eventsTopic, 0, 2))
	expired, ahead := topic.NewReader(0, 0), topic.NewReader(0, 9)
	_, err := expired.Read(t.Context())
	coretest.Fails(t, err, "retention has removed offsets 0 to 1")
	coretest.Equal(t, errors.As(err, new(*bus.GapError)), true)
	records, err := expired.Read(t.Context())
	coretest.Must(t, err)
	coretest.List(t, values(records), "2:c")
	_, err = ahead.Read(t.Context())
	coretest.Fails(t, err, "ends at offset 3, before 9")
}

func TestACompactedPartitionIsReadAcrossItsHoles(t *testing.T) {
	topic, broker := onePartition(t, map[string]string{"cleanup.policy": "compact"})
	producer := newForeign(t, broker)
	for _, text := range []string{"a1", "b1", "a2", "a3", "c1"} {
		producer.send(kgo.KeyStringRecord(text[:1], text))
	}
	broker.Compact()
	coretest.List(t, values(bustest.Records(t, topic, 0)), "1:b1", "3:a3", "4:c1")
}

func TestOffsetAtFindsTheFirstRecordOfAMoment(t *testing.T) {
	topic, broker := onePartition(t, nil)
	producer, began := newForeign(t, broker), time.Now().Add(-time.Hour).Truncate(time.Second)
	for minute := range 3 {
		producer.send(&kgo.Record{Timestamp: began.Add(time.Duration(minute) * time.Minute)})
	}
	for after, want := range map[time.Duration]int64{-time.Hour: 0, time.Second: 1, time.Minute: 1, time.Hour: 3} {
		got, err := topic.OffsetAt(t.Context(), 0, began.Add(after))
		coretest.Must(t, err)
		coretest.Equal(t, got, want)
	}
}
