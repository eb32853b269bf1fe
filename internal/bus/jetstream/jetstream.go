// Package jetstream publishes and follows a deployment's JetStream streams. Every call that takes a context
// tries again until the context ends, unless waiting cannot mend the failure.
package jetstream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/schemas"
)

// Defaults of Config.
const (
	DefaultMaxAge   = 24 * time.Hour
	DefaultMaxBytes = 1 << 30
)

const (
	attemptTimeout = 3 * time.Second
	warnEvery      = 10 * time.Second
	// maxInFlight bounds the messages that one call of Publish has unacknowledged.
	maxInFlight = 64
)

// Channels lists the streams.
var Channels = []schemas.Channel{schemas.Penalties, schemas.Decisions, schemas.Commands, schemas.Sources}

// Config shapes the streams and buckets that do not exist yet. Zero is the default.
type Config struct {
	// Replicas defaults to three in a cluster, and otherwise to one.
	Replicas int
	MaxAge   time.Duration
	// MaxBytes limits each stream. The oldest messages go first.
	MaxBytes int64
	// CheckpointBytes limits the object store. By default it has no limit, or where one is required, MaxBytes.
	CheckpointBytes int64
	InMemory        bool
}

// Streams is a deployment's part of JetStream.
type Streams struct {
	natsjs.JetStream
	Names schemas.Names

	config Config
	log    zerolog.Logger
	warned *atomic.Int64
	// messageLimit is the least max_msg_size of the streams, or zero.
	messageLimit   *atomic.Int32
	createsNothing bool
	receipts       *receipts // may be nil
}

// Attach uses the streams that others create. It waits for one that is missing, since it does not know the operator's settings.
func Attach(conn *nats.Conn, names schemas.Names, log zerolog.Logger) (*Streams, error) {
	js, err := natsjs.New(conn, natsjs.WithPublishAsyncTimeout(attemptTimeout), natsjs.WithPublishAsyncMaxPending(1<<16))
	return &Streams{JetStream: js, Names: names, log: log, warned: new(atomic.Int64), messageLimit: new(atomic.Int32), createsNothing: true}, err
}

// Open creates the streams that are missing, now and whenever it finds so.
func Open(ctx context.Context, conn *nats.Conn, names schemas.Names, config Config, log zerolog.Logger) (*Streams, error) {
	s, err := Attach(conn, names, log)
	if err != nil {
		return nil, err
	}
	s.config, s.createsNothing = config, false
	return s, s.Retry(ctx, "create the JetStream streams", s.ensure)
}

// Codes of the JetStream API.
const (
	tooLittleMemory     = 10028
	tooLittleStorage    = 10047
	messageTooLarge     = 10054
	replicasNeedCluster = 10074
	maxBytesRequired    = 10113
	overStreamLimit     = 10122
)

func refusedFor(err error, codes ...natsjs.ErrorCode) bool {
	refusal, ok := errors.AsType[*natsjs.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

func isPermanent(err error) bool {
	if refusedFor(err, tooLittleMemory, tooLittleStorage, messageTooLarge, replicasNeedCluster, overStreamLimit) {
		return true
	}
	return errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrConnectionClosed) ||
		errors.Is(err, natsjs.ErrJetStreamNotEnabledForAccount) || errors.Is(err, ErrRolledBack)
}

func explain(err error) error {
	switch {
	case refusedFor(err, tooLittleStorage, overStreamLimit):
		return fmt.Errorf("%w; give NATS more room, or lower --nats-max-bytes or --nats-checkpoint-bytes", err)
	case errors.Is(err, nats.ErrReconnectBufExceeded): // there is no such buffer
		return nats.ErrDisconnected
	}
	return err
}

// Retry gives each attempt a few seconds.
func (s *Streams) Retry(ctx context.Context, what string, attempt func(context.Context) error) error {
	var wait waiting.Note
	wait.Set(ctx, waiting.NATS, "it is trying to "+what)
	defer wait.End()
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		limited, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := attempt(limited)
		cancel()
		if err == nil {
			return nil
		}
		err = explain(err)
		if isPermanent(err) {
			return fmt.Errorf("cannot %s: %w", what, err)
		}
		wait.Set(ctx, waiting.NATS, fmt.Sprintf("it cannot %s: %v", what, err))
		if last, now := s.warned.Load(), time.Now().UnixNano(); pause == time.Second && now-last > int64(warnEvery) && s.warned.CompareAndSwap(last, now) {
			s.log.Warn().Err(err).Msgf("cannot %s yet; trying again (is JetStream enabled, with a quorum?)", what)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("cannot %s: %w (%w)", what, err, ctx.Err())
		}
	}
}

// Send returns once JetStream has acknowledged every message. A subject has one in flight at a time,
// so its messages keep their order through retries, though one may be stored twice.
func (s *Streams) Send(ctx context.Context, messages []*nats.Msg) error {
	for len(messages) > 0 {
		var round, later []*nats.Msg
		busy := map[string]bool{}
		for _, message := range messages {
			if busy[message.Subject] || len(round) == maxInFlight {
				later = append(later, message)
			} else {
				round, busy[message.Subject] = append(round, message), true
			}
		}
		err := s.Retry(ctx, "publish to JetStream", func(ctx context.Context) (err error) {
			if s.receiptsDue() {
				if err := s.confirmOnce(ctx); err != nil {
					return err
				}
			}
			if round, err = s.sendOnce(ctx, round); err != nil {
				s.receipts.doubt()
			}
			if errors.Is(err, natsjs.ErrNoStreamResponse) {
				err = errors.Join(err, s.ensure(ctx)) // NATS may have come back without its data
			}
			return err
		})
		if err != nil {
			return err
		}
		messages = later
	}
	return nil
}

func (s *Streams) sendOnce(ctx context.Context, messages []*nats.Msg) (failed []*nats.Msg, cause error) {
	futures := make([]natsjs.PubAckFuture, len(messages))
	for i, message := range messages {
		var err error
		// The client keeps and changes the message that it is given, and its own retries could reorder.
		fresh := &nats.Msg{Subject: message.Subject, Header: message.Header, Data: message.Data}
		if futures[i], err = s.PublishMsgAsync(fresh, natsjs.WithRetryAttempts(0)); err != nil {
			return messages, err
		}
	}
	for i, future := range futures {
		select {
		case ack := <-future.Ok():
			s.receipts.note(ack, messages[i])
		case cause = <-future.Err():
			failed = append(failed, messages[i])
		case <-ctx.Done():
			return append(failed, messages[i:]...), ctx.Err()
		}
	}
	return failed, cause
}
