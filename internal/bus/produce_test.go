package bus_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

var eventsTopic = schemas.DefaultNames.EventsTopic()

// onePartition starts a broker whose events topic has a single partition.
func onePartition(t *testing.T, settings map[string]string, options ...kfake.Opt) (*bus.Topic, *bus.EmbeddedKafka) {
	broker, err := bus.StartKafka(bus.Embedded{}, options...)
	coretest.Must(t, err)
	t.Cleanup(broker.Close)
	coretest.Must(t, broker.CreateTopic(eventsTopic, 1, settings))
	client, err := connect(t, broker.Config)
	coretest.Must(t, err)
	return bustest.Topic(t, client, eventsTopic), broker
}

// write appends each text in a batch of its own.
func write(t *testing.T, topic *bus.Topic, texts ...string) {
	t.Helper()
	for _, text := range texts {
		_, err := topic.Append(t.Context(), 0, bus.Record{Value: []byte(text)})
		coretest.Must(t, err)
	}
}

// values spells records as offset:value.
func values(records []bus.Record) (texts []string) {
	for _, record := range records {
		texts = append(texts, fmt.Sprintf("%d:%s", record.Offset, record.Value))
	}
	return texts
}

func failProduce(err *kerr.Error, times int) kfake.Fault {
	return kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: err, Count: times}
}

func TestRecordsComeBackInOrderAcrossBatchesAndFetches(t *testing.T) {
	client, _ := bustest.Kafka(t)
	topic := bustest.Topic(t, client, eventsTopic)
	sent := make([]bus.Record, 3000)
	for i := range sent {
		sent[i].Value = fmt.Appendf(nil, "%01000d", i)
		sent[i].SetHeader("n", fmt.Sprint(i))
	}
	last, err := topic.Produce(t.Context(), "metro", sent...)
	coretest.Must(t, err)
	got := bustest.Records(t, topic, topic.Partition("metro"))
	if last != 2999 || len(got) != len(sent) {
		t.Fatalf("the last offset is %d, and %d records came back", last, len(got))
	}
	for i, record := range got {
		if record.Offset != int64(i) || string(record.Key) != "metro" || !bytes.Equal(record.Value, sent[i].Value) || record.Header("n") != fmt.Sprint(i) {
			t.Fatalf("record %d is %+v", i, record)
		}
	}
}

func TestAWriteAsksForEveryReplicaAndWaitsOutTheirAbsence(t *testing.T) {
	topic, broker := onePartition(t, nil)
	fault := failProduce(kerr.NotEnoughReplicas, 2)
	fault.When = func(request kmsg.Request) bool { return request.(*kmsg.ProduceRequest).Acks == -1 }
	refused := broker.Fault(fault)
	write(t, topic, "a", "b")
	coretest.Equal(t, refused.Hits(), 2)
	coretest.List(t, values(bustest.Records(t, topic, 0)), "0:a", "1:b")
}

func TestALostAcknowledgementRepeatsARecordAndLosesNone(t *testing.T) {
	topic, broker := onePartition(t, nil)
	broker.Fault(failProduce(kerr.RequestTimedOut, 1))
	write(t, topic, "a", "b")
	coretest.List(t, values(bustest.Records(t, topic, 0)), "0:a", "1:a", "2:b")
}

func TestAWriteThatCannotSucceedSaysWhy(t *testing.T) {
	topic, broker := onePartition(t, nil)
	_, err := topic.Append(t.Context(), 0, bus.Record{Value: make([]byte, bus.MaxBatchBytes)})
	coretest.Fails(t, err, "larger than the limit")

	broker.Fault(failProduce(kerr.TopicAuthorizationFailed, 1))
	_, err = topic.Append(t.Context(), 0, bus.Record{})
	coretest.Fails(t, err, "Topic Authorization Failed")

	ctx, cancel := context.WithCancel(t.Context())
	refused := broker.Fault(failProduce(kerr.NotEnoughReplicas, -1))
	go func() { _ = refused.Wait(ctx, 2); cancel() }()
	_, err = topic.Append(ctx, 0, bus.Record{})
	coretest.Fails(t, err, "Not Enough Replicas")
	coretest.Equal(t, errors.Is(err, context.Canceled), true)
}

func TestABrokerThatTakesOnlySmallBatchesGetsThem(t *testing.T) {
	topic, _ := onePartition(t, map[string]string{"max.message.bytes": "3000"})
	records := make([]bus.Record, 9)
	for i := range records {
		records[i].Value = fmt.Appendf(nil, "%01000d", i)
	}
	last, err := topic.Append(t.Context(), 0, records...)
	coretest.Must(t, err)
	coretest.Equal(t, last, 8)
	for i, record := range bustest.Records(t, topic, 0) {
		coretest.Equal(t, string(record.Value), string(records[i].Value))
	}
	_, err = topic.Append(t.Context(), 0, bus.Record{Value: make([]byte, 4000)})
	coretest.Fails(t, err, "Message Size Too Large")
}

func TestWritesAndReadsFollowANewLeader(t *testing.T) {
	t.Parallel()
	topic, broker := onePartition(t, nil, kfake.Ports(0, 0))
	write(t, topic, "a")
	coretest.Must(t, broker.MoveTopicPartition(eventsTopic, 0, 1-broker.LeaderFor(eventsTopic, 0)))
	write(t, topic, "b")
	coretest.List(t, values(bustest.Records(t, topic, 0)), "0:a", "1:b")
}
