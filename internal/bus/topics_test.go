package bus_test

import (
	"errors"
	"net/netip"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestRegionsGoWhereJavasPartitionerPutsThem(t *testing.T) {
	peer := kgo.StickyKeyPartitioner(nil).ForTopic(eventsTopic)
	for _, region := range []string{"default", "metro", "a", "ab", "abc", "Zürich", "region-1000"} {
		coretest.Equal(t, bus.Hash(region, 12), peer.Partition(&kgo.Record{Key: []byte(region)}, 12))
	}
}

func TestTopicsThatExistAreLeftAsTheyAre(t *testing.T) {
	t.Parallel()
	client, broker := bustest.Kafka(t)
	coretest.Must(t, client.EnsureTopics(t.Context(), schemas.DefaultNames, bus.TopicConfig{Partitions: 9}))
	coretest.Equal(t, bustest.Topic(t, client, eventsTopic).Partitions(), bustest.Partitions)
	settings := broker.TopicInfo(eventsTopic).Configs
	coretest.Equal(t, *settings["message.timestamp.type"], "LogAppendTime")
	coretest.Equal(t, *settings["retention.ms"], "1209600000")
}

func TestACompactedEventsTopicIsRefused(t *testing.T) {
	t.Parallel()
	_, broker := onePartition(t, map[string]string{"cleanup.policy": "compact,delete"})
	client, _ := connect(t, broker.Config)
	coretest.Fails(t, client.EnsureTopics(t.Context(), schemas.DefaultNames, bus.TopicConfig{}), "set cleanup.policy=delete")
}

func TestAMissingTopicIsAnError(t *testing.T) {
	t.Parallel()
	client, _ := bustest.Kafka(t)
	if _, err := client.Topic(t.Context(), "other.events"); !errors.Is(err, bus.ErrNoTopic) {
		t.Errorf("got %v", err)
	}
}

func TestATopicThatIsMadeAgainIsAnotherLog(t *testing.T) {
	first, broker := onePartition(t, nil)
	coretest.Must(t, broker.DeleteTopic(eventsTopic))
	coretest.Must(t, broker.CreateTopic(eventsTopic, 1, nil))
	client, _ := connect(t, broker.Config)
	if again := bustest.Topic(t, client, eventsTopic); again.Log(0) == first.Log(0) {
		t.Errorf("both are %s", first.Log(0))
	}
}

func TestTheEmbeddedKafkaKeepsItsLogInAFolder(t *testing.T) {
	t.Parallel()
	where := bus.Embedded{Dir: t.TempDir()}
	var logs []string
	for _, want := range [][]string{{"0:a"}, {"0:a", "1:a"}} {
		broker, err := bus.StartKafka(where)
		coretest.Must(t, err)
		coretest.Equal(t, netip.MustParseAddrPort(broker.Config.Brokers[0]).Addr().IsLoopback(), true)
		client, err := connect(t, broker.Config)
		coretest.Must(t, err)
		topic := bustest.Topic(t, client, eventsTopic)
		write(t, topic, "a")
		coretest.List(t, values(bustest.Records(t, topic, 0)), want...)
		logs = append(logs, topic.Log(0))
		client.Close()
		broker.Close()
	}
	coretest.Equal(t, logs[1], logs[0])
}
