package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// One request asks for at most so many messages and bytes. The bytes must exceed the largest message.
	pulledMessages = 256
	pulledBytes    = 4 << 20
	// pullExpiry is when the server ends a request that it cannot fill, which shows that the consumer lives.
	pullExpiry = 3 * time.Second
	// lookEvery is how often a wait checks that its request has not gone with a connection.
	lookEvery   = 500 * time.Millisecond
	propagation = 20 * time.Millisecond
	// consumerIdle is when the server drops a consumer that nobody pulls from.
	consumerIdle = time.Minute
)

// The statuses by which a server ends a request.
const (
	statusExpired  = "408"
	statusConflict = "409"
)

var errConsumerLost = errors.New("the consumer does not answer")

// pull takes a consumer's messages, with one request open at a time. The client's own iterator has heartbeats
// share a fixed buffer with the messages, and drops both with a warning while its caller is busy elsewhere.
type pull struct {
	conn       *nats.Conn
	subject    string
	inbox      *nats.Subscription
	created    time.Time
	reconnects uint64
	// asked is the time of the last request, and due the number of messages that it may still bring.
	asked time.Time
	due   int
}

func newPull(conn *nats.Conn, stream, consumer string) (*pull, error) {
	p := &pull{conn: conn, subject: "$JS.API.CONSUMER.MSG.NEXT." + stream + "." + consumer, reconnects: conn.Stats().Reconnects, asked: time.Now()}
	p.created = p.asked
	var err error
	p.inbox, err = conn.SubscribeSync(conn.NewInbox())
	return p, err
}

// next returns nil when a request has run out without another message. After an error other than the context's, discard the pull.
func (p *pull) next(ctx context.Context) (*nats.Msg, error) {
	if p.due == 0 {
		if err := p.ask(); err != nil {
			return nil, err
		}
	}
	message, err := p.receive(ctx)
	if errors.Is(err, nats.ErrNoResponders) && time.Since(p.created) < time.Second { // the cluster has yet to learn of the consumer
		p.due = 0
		time.Sleep(propagation)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if message.Reply != "" { // a stored message says here where it stands
		p.due--
		return message, nil
	}
	p.due = 0
	if status := message.Header.Get("Status"); status == statusExpired || (status == statusConflict && isFull(message)) {
		return nil, nil
	}
	return nil, errConsumerLost
}

func isFull(status *nats.Msg) bool {
	description := status.Header.Get("Description")
	return description == "Message Size Exceeds MaxBytes" || description == "Batch Completed"
}

func (p *pull) ask() error {
	if time.Since(p.asked) > consumerIdle/2 {
		return errConsumerLost
	}
	p.asked, p.due = time.Now(), pulledMessages
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d}`, pulledMessages, pulledBytes, pullExpiry.Nanoseconds())
	return p.conn.PublishRequest(p.subject, p.inbox.Subject, request)
}

func (p *pull) receive(ctx context.Context) (*nats.Msg, error) {
	for began := time.Now(); ; {
		spell, cancel := context.WithTimeout(ctx, lookEvery)
		message, err := p.inbox.NextMsgWithContext(spell)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return message, err
		}
		overdue := time.Since(p.asked) > pullExpiry+attemptTimeout && time.Since(began) > time.Second
		if overdue || p.conn.Stats().Reconnects != p.reconnects {
			return nil, errConsumerLost
		}
	}
}

func (p *pull) close() {
	_ = p.inbox.Unsubscribe() // it fails only if the connection is closed, which ends it too
}
