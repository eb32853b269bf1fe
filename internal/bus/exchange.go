package bus

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The versions of the requests below. Brokers from 2.4 on speak the first two, and from 2.8 on the third.
const (
	fetchVersion       = 11
	listOffsetsVersion = 4
	topicIDVersion     = 10

	readCommitted    = 1
	maxResponseBytes = 128 << 20
)

// exchange is a request that kafka-go's transport carries to a partition's leader, over its own
// connections, but does not decode. Its decoder hides what a correct reader needs: the last offset of a
// batch that compaction has emptied, and a batch that it failed to read.
type exchange struct {
	topic     string
	partition int
	request   kmsg.Request
}

// answer is the response to an exchange.
type answer struct{ kmsg.Response }

func (a answer) ApiKey() protocol.ApiKey { return protocol.ApiKey(a.Key()) } //nolint:revive // kafka-go names it

func (e exchange) ApiKey() protocol.ApiKey { return protocol.ApiKey(e.request.Key()) } //nolint:revive // kafka-go names it

func (exchange) Required(map[protocol.ApiKey]int16) bool { return true }

func (e exchange) Broker(cluster protocol.Cluster) (protocol.Broker, error) {
	partition, known := cluster.Topics[e.topic].Partitions[int32(e.partition)]
	if !known {
		return protocol.Broker{}, kafka.UnknownTopicOrPartition
	}
	leader, known := cluster.Brokers[partition.Leader]
	if !known {
		return protocol.Broker{}, kafka.LeaderNotAvailable
	}
	return leader, nil
}

func (e exchange) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	// A connection carries one request at a time and is dropped on any error, so one id serves.
	const correlation = 1 << 30
	if _, err := conn.Write(kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID)).AppendRequest(nil, e.request, correlation)); err != nil {
		return nil, err
	}
	var head [8]byte
	if _, err := io.ReadFull(conn, head[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size < 4 || binary.BigEndian.Uint32(head[4:]) != correlation {
		return nil, errors.New("the broker answered another request")
	}
	if size > maxResponseBytes {
		return nil, permanentError{fmt.Errorf("a batch of records is larger than the limit of %d bytes", maxResponseBytes)}
	}
	body := make([]byte, size-4)
	if _, err := io.ReadFull(conn, body); err != nil {
		return nil, err
	}
	if e.request.IsFlexible() {
		header := kbin.Reader{Src: body}
		kmsg.SkipTags(&header)
		body = header.Src
	}
	response := e.request.ResponseKind()
	return answer{response}, response.ReadFrom(body)
}

func (t *Topic) ask(ctx context.Context, partition int, request kmsg.Request) (kmsg.Response, error) {
	if partition < 0 || partition >= t.Partitions {
		return nil, permanentError{fmt.Errorf("it has no partition %d", partition)}
	}
	response, err := t.kafka.transport.RoundTrip(ctx, t.kafka.Client.Addr, exchange{t.Name, partition, request})
	if err != nil {
		return nil, err
	}
	return response.(answer).Response, nil
}

var errNoPartition = errors.New("the broker's answer leaves the partition out")

func (t *Topic) listOffset(ctx context.Context, partition int, timestamp int64) (offset int64, err error) {
	wanted := kmsg.NewListOffsetsRequestTopicPartition()
	wanted.Partition, wanted.Timestamp = int32(partition), timestamp
	request := kmsg.NewPtrListOffsetsRequest()
	request.Version, request.IsolationLevel = listOffsetsVersion, readCommitted
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: t.Name, Partitions: []kmsg.ListOffsetsRequestTopicPartition{wanted}}}
	err = t.kafka.retry(ctx, "find an offset of the Kafka topic "+t.Name, func(ctx context.Context) error {
		response, err := t.ask(ctx, partition, request)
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

// askID returns the topic's id, or "" from a broker that gives topics none.
func (t *Topic) askID(ctx context.Context) (string, error) {
	versions, err := t.kafka.Client.ApiVersions(ctx, &kafka.ApiVersionsRequest{})
	if err != nil || !slices.ContainsFunc(versions.ApiKeys, func(key kafka.ApiVersionsResponseApiKey) bool {
		return key.ApiKey == int(kmsg.Metadata) && key.MaxVersion >= topicIDVersion
	}) {
		return "", err
	}
	response, err := t.ask(ctx, 0, &kmsg.MetadataRequest{Version: topicIDVersion, Topics: []kmsg.MetadataRequestTopic{{Topic: &t.Name}}})
	if err != nil {
		return "", err
	}
	topics := response.(*kmsg.MetadataResponse).Topics
	if len(topics) != 1 {
		return "", errNoPartition
	}
	return base64.RawURLEncoding.EncodeToString(topics[0].TopicID[:]), errorOf(topics[0].ErrorCode)
}

func errorOf(code int16) error {
	if code == 0 {
		return nil
	}
	return kafka.Error(code)
}
