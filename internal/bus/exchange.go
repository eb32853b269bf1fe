package bus

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The versions of our requests. Brokers from 2.4 on speak all but the last, which came with 2.8.
const (
	produceVersion         = 7
	fetchVersion           = 11
	listOffsetsVersion     = 4
	epochEndVersion        = 3
	createTopicsVersion    = 4
	deleteTopicsVersion    = 3
	describeConfigsVersion = 2
	metadataVersion        = 8
	topicIDVersion         = 10
)

const maxResponseBytes = 128 << 20

// exchange is a request that kafka-go's transport carries over its connections, but neither routes nor
// decodes. Its routes are only as fresh as a poll on a timer, and know no leader epoch. Its decoder hides the
// last offset of a batch that compaction has emptied, and a batch that it failed to read.
type exchange struct{ request kmsg.Request }

// answer is the response to an exchange.
type answer struct{ kmsg.Response }

func (a answer) ApiKey() protocol.ApiKey { return protocol.ApiKey(a.Key()) } //nolint:revive // kafka-go names it

func (e exchange) ApiKey() protocol.ApiKey { return protocol.ApiKey(e.request.Key()) } //nolint:revive // kafka-go names it

func (exchange) Required(map[protocol.ApiKey]int16) bool { return true }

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

// ask makes one attempt at one broker.
func (k *Kafka) ask(ctx context.Context, address string, request kmsg.Request) (kmsg.Response, error) {
	response, err := k.transport.RoundTrip(ctx, kafka.TCP(address), exchange{request})
	if err != nil {
		return nil, err
	}
	return response.(answer).Response, nil
}

var errNoPartition = errors.New("the broker's answer leaves the partition out")

func errorOf(code int16) error {
	if code == 0 {
		return nil
	}
	return kafka.Error(code)
}

// errorWith adds the broker's own words, if any.
func errorWith(code int16, message *string) error {
	if code == 0 || message == nil || *message == "" {
		return errorOf(code)
	}
	return fmt.Errorf("%w (%.300s)", kafka.Error(code), *message)
}
