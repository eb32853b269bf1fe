// Package jetstream publishes and follows a deployment's JetStream streams. Every call that takes a context
// tries again until the context ends, unless waiting cannot mend the failure.
package jetstream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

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
	InMemory bool
}

// Streams is a deployment's part of JetStream.
type Streams struct {
	natsjs.JetStream
	Names schemas.Names

	config Config
	log    zerolog.Logger
	warned atomic.Int64
}

// Open creates the streams that are missing.
func Open(ctx context.Context, conn *nats.Conn, names schemas.Names, config Config, log zerolog.Logger) (*Streams, error) {
	js, err := natsjs.New(conn, natsjs.WithPublishAsyncTimeout(attemptTimeout), natsjs.WithPublishAsyncMaxPending(1<<16))
	if err != nil {
		return nil, err
	}
	s := &Streams{JetStream: js, Names: names, config: config, log: log}
	if err = s.Retry(ctx, "create the JetStream streams", s.ensure); refusedFor(err, tooLittleStorage) {
		err = fmt.Errorf("%w; give NATS more room, or lower --nats-max-bytes", err)
	}
	return s, err
}

// Replicas is how many copies of a new stream or bucket to keep.
func (s *Streams) Replicas() int {
	if s.config.Replicas == 0 && s.Conn().ConnectedClusterName() != "" {
		return 3
	}
	return max(1, s.config.Replicas)
}

func (s *Streams) ensure(ctx context.Context) error {
	for _, channel := range Channels {
		_, err := s.Stream(ctx, s.Names.Stream(channel))
		if errors.Is(err, natsjs.ErrStreamNotFound) {
			config := natsjs.StreamConfig{
				Name: s.Names.Stream(channel), Subjects: []string{s.Names.Subject(channel) + ".>"}, Replicas: s.Replicas(),
				MaxAge: cmp.Or(s.config.MaxAge, DefaultMaxAge), MaxBytes: cmp.Or(s.config.MaxBytes, DefaultMaxBytes),
				Metadata: map[string]string{idKey: rand.Text()},
			}
			if s.config.InMemory {
				config.Storage = natsjs.MemoryStorage
			}
			_, err = s.CreateStream(ctx, config)
		}
		if err != nil && !errors.Is(err, natsjs.ErrStreamNameAlreadyInUse) {
			return err
		}
	}
	return nil
}

// Codes of the JetStream API.
const (
	tooLittleMemory     = 10028
	tooLittleStorage    = 10047
	replicasNeedCluster = 10074
)

func refusedFor(err error, codes ...natsjs.ErrorCode) bool {
	refusal, ok := errors.AsType[*natsjs.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

func isPermanent(err error) bool {
	if refusedFor(err, tooLittleMemory, tooLittleStorage, replicasNeedCluster) {
		return true
	}
	return errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrConnectionClosed) ||
		errors.Is(err, natsjs.ErrJetStreamNotEnabledForAccount)
}

// Retry gives each attempt a few seconds.
func (s *Streams) Retry(ctx context.Context, what string, attempt func(context.Context) error) error {
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		limited, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := attempt(limited)
		cancel()
		if err == nil {
			return nil
		}
		if isPermanent(err) {
			return fmt.Errorf("cannot %s: %w", what, err)
		}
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
			if round, err = s.sendOnce(ctx, round); errors.Is(err, natsjs.ErrNoStreamResponse) {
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
		case <-future.Ok():
		case cause = <-future.Err():
			failed = append(failed, messages[i])
		case <-ctx.Done():
			return append(failed, messages[i:]...), ctx.Err()
		}
	}
	return failed, cause
}
