package bus_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestFirstAddressesThatAcceptAndNeverAnswerArePassedOver(t *testing.T) {
	t.Parallel()
	_, broker := onePartition(t, nil)
	hung, err := net.Listen("tcp", "127.0.0.1:0") // the kernel accepts for it
	coretest.Must(t, err)
	defer func() { _ = hung.Close() }()
	hangsUp, err := net.Listen("tcp", "127.0.0.1:0")
	coretest.Must(t, err)
	defer func() { _ = hangsUp.Close() }()
	go func() {
		for conn, err := hangsUp.Accept(); err == nil; conn, err = hangsUp.Accept() {
			_ = conn.Close()
		}
	}()
	client, err := connect(t, bus.KafkaConfig{Brokers: []string{hung.Addr().String(), hangsUp.Addr().String(), broker.Config.Brokers[0]}})
	coretest.Must(t, err)
	write(t, bustest.Topic(t, client, eventsTopic), "a")

	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{ID: "group", Brokers: client.Brokers, Dialer: client.Dialer, Topics: []string{eventsTopic}})
	coretest.Must(t, err)
	defer func() { _ = group.Close() }()
	generation, err := group.Next(t.Context())
	coretest.Must(t, err)
	coretest.Equal(t, len(generation.Assignments[eventsTopic]), 1)
}

func TestMetadataIsAskedOnlyOfOurTopicsAndNotForEachRequest(t *testing.T) {
	_, broker := bustest.Kafka(t)
	var ofAll, ofSome atomic.Int64
	broker.ControlKey(kmsg.Metadata.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		if topics := request.(*kmsg.MetadataRequest).Topics; topics == nil {
			ofAll.Add(1)
		} else if len(topics) > 0 {
			ofSome.Add(1)
		}
		return nil, nil, false
	})
	client, err := connect(t, broker.Config)
	coretest.Must(t, err)
	topic := bustest.Topic(t, client, eventsTopic)
	opening := ofSome.Load()
	write(t, topic, "a", "b", "c")
	bustest.Records(t, topic, 0)
	coretest.List(t, []int64{min(opening, 1), ofSome.Load() - opening, ofAll.Load()}, 1, 0, 0)
}

func grow(t *testing.T, broker *bus.EmbeddedKafka, partitions int32) {
	t.Helper()
	request := kmsg.CreatePartitionsRequest{Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: eventsTopic, Count: partitions}}}
	response, err := request.RequestWith(t.Context(), newForeign(t, broker))
	coretest.Must(t, err)
	coretest.Must(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
}

func TestARegionKeepsItsFirstRecordedPartitionUntilTheTopicIsMadeAgain(t *testing.T) {
	client, broker := bustest.Kafka(t)
	topic, rival := bustest.Topic(t, client, eventsTopic), bustest.Topic(t, client, eventsTopic)
	home := topic.Partition("metro")
	coretest.Must(t, topic.RecordHomes(t.Context(), map[string]int{"metro": home}))
	coretest.Must(t, rival.RecordHomes(t.Context(), map[string]int{"metro": (home + 1) % bustest.Partitions}))
	coretest.Equal(t, rival.Partition("metro"), home)

	const grown = 23
	coretest.Equal(t, bus.Hash("metro", grown) == home, false)
	grow(t, broker, grown)
	later := bustest.Topic(t, client, eventsTopic)
	coretest.List(t, []int{later.Partitions(), later.Partition("metro"), later.Partition("new")}, grown, home, bus.Hash("new", grown))
	_, err := topic.Append(t.Context(), grown-1, bus.Record{})
	coretest.Must(t, err)

	coretest.Must(t, broker.DeleteTopic(eventsTopic))
	coretest.Must(t, broker.CreateTopic(eventsTopic, grown, nil))
	coretest.Equal(t, bustest.Topic(t, client, eventsTopic).Partition("metro"), bus.Hash("metro", grown))
}

func TestAProducerDoesNotGuessAPartitionWhileTheRecordCannotBeRead(t *testing.T) {
	t.Parallel()
	client, broker := bustest.Kafka(t)
	topic := bustest.Topic(t, client, eventsTopic)
	home := (bus.Hash("metro", bustest.Partitions) + 1) % bustest.Partitions
	coretest.Must(t, topic.RecordHomes(t.Context(), map[string]int{"metro": home}))
	outage := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.ListOffsets}, Err: kerr.LeaderNotAvailable, Count: -1})
	limited, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := client.Topic(limited, eventsTopic)
	coretest.Equal(t, errors.Is(err, context.DeadlineExceeded), true)
	outage.Remove()
	coretest.Equal(t, bustest.Topic(t, client, eventsTopic).Partition("metro"), home)
}

func TestADeploymentWithNoRightToTheRegionsTopicStillWorks(t *testing.T) {
	t.Parallel()
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.SeedTopics(2, bus.TopicsOf(schemas.DefaultNames)[:3]...))
	coretest.Must(t, err)
	t.Cleanup(broker.Close)
	broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.CreateTopics}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	client, err := connect(t, broker.Config)
	coretest.Must(t, err)
	coretest.Must(t, client.EnsureTopics(t.Context(), schemas.DefaultNames, bus.TopicConfig{}))
	topic := bustest.Topic(t, client, eventsTopic)
	coretest.Equal(t, errors.Is(topic.ReadHomes(t.Context()), bus.ErrNoHomes), true)
	other := 1 - bus.Hash("metro", 2)
	topic.AssumeHomes(map[string]int{"metro": other})
	coretest.Equal(t, topic.Partition("metro"), other)
}

func TestALogThatLostItsTailAndGrewAgainIsNoticed(t *testing.T) {
	t.Parallel()
	topic, broker := onePartition(t, nil, kfake.Ports(0, 0))
	changeLeader := func() {
		coretest.Must(t, broker.MoveTopicPartition(eventsTopic, 0, 1-broker.LeaderFor(eventsTopic, 0)))
	}
	write(t, topic, "a", "b")
	reader := topic.NewReader(0, 0)
	records, err := reader.Read(t.Context())
	coretest.Must(t, err)
	firstTerm := records[1].Term
	changeLeader()
	write(t, topic, "c", "d")
	records, err = reader.Read(t.Context())
	coretest.Must(t, err)
	coretest.List(t, values(records), "2:c", "3:d")

	// This one had read a third record from the first leader.
	misled := topic.NewReader(0, 3)
	misled.After(firstTerm)
	_, err = misled.Read(t.Context())
	coretest.Fails(t, err, "now ends at offset 2, before 3")
	for offset, want := range map[int64]bool{1: true, 2: false} {
		held, err := topic.Holds(t.Context(), 0, firstTerm, offset)
		coretest.Must(t, err)
		coretest.Equal(t, held, want)
	}
}

func TestWhatAnOpenTransactionHoldsBackIsCounted(t *testing.T) {
	topic, broker := onePartition(t, nil)
	producer := newForeign(t, broker, kgo.TransactionalID("slow"))
	producer.begin("open")
	write(t, topic, "behind it")
	reader := topic.NewReader(0, 0)
	reader.Wait = time.Millisecond
	_, err := reader.Read(t.Context())
	coretest.Must(t, err)
	written, err := topic.Written(t.Context(), 0)
	coretest.Must(t, err)
	coretest.List(t, []int64{reader.Offset(), reader.Written(), written}, 0, 2, 2)
	coretest.Equal(t, reader.HeldBack(), true)
	producer.end(kgo.TryCommit)
	_, err = reader.Read(t.Context())
	coretest.Must(t, err)
	coretest.Equal(t, reader.HeldBack(), false)
}

func TestABatchThatUnpacksBeyondTheLimitIsToldOfAndPassed(t *testing.T) {
	topic, broker := onePartition(t, nil)
	producer := newForeign(t, broker, kgo.ProducerBatchCompression(kgo.ZstdCompression()), kgo.ProducerBatchMaxBytes(70<<20))
	producer.send(kgo.SliceRecord(make([]byte, 65<<20)))
	write(t, topic, "next")
	records := bustest.Records(t, topic, 0)
	coretest.List(t, values(records), "0:", "1:next")
	coretest.Fails(t, records[0].Unreadable, "offsets 0 to 0 are skipped: a batch of records unpacks to more than the limit")
}

func TestARecordThatIsTooLargeHoldsNoOtherUp(t *testing.T) {
	topic, _ := onePartition(t, map[string]string{"max.message.bytes": "3000"})
	large := make([]byte, 4000)
	var refused []int
	records := []bus.Record{{Value: []byte("a")}, {Value: large}, {Value: []byte("b")}, {Value: large}}
	coretest.Must(t, topic.ProduceThoseThatFit(t.Context(), "metro", records, func(index int, _ error) { refused = append(refused, index) }))
	coretest.List(t, refused, 1, 3)
	coretest.List(t, values(bustest.Records(t, topic, 0)), "0:a", "1:b")
}

func TestTheReplicasOfANewTopicAreLoggedAndAWeakOneIsWarnedOf(t *testing.T) {
	t.Parallel()
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.Ports(0, 0, 0))
	coretest.Must(t, err)
	t.Cleanup(broker.Close)
	var log bytes.Buffer
	client, err := bus.NewKafka(broker.Config, zerolog.New(&log))
	coretest.Must(t, err)
	t.Cleanup(client.Close)
	coretest.Must(t, client.EnsureTopic(t.Context(), eventsTopic, bus.TopicConfig{Replicas: 1}))
	coretest.Must(t, client.EnsureTopics(t.Context(), schemas.DefaultNames, bus.TopicConfig{}))
	for _, want := range []string{
		`"topic":"foresite.forecasts","partitions":16,"replicas":3,"min.insync.replicas":2`,
		`"topic":"foresite.events","message":"the topic is weak: its replicas are 1 and not 3`,
	} {
		coretest.Equal(t, bytes.Count(log.Bytes(), []byte(want)), 1)
	}
	coretest.Equal(t, bytes.Count(log.Bytes(), []byte("is weak")), 1)
}
