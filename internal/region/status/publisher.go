package status

import (
	"context"
	"encoding/json"
	"errors"
	"sync/atomic"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

const (
	// RepeatEvery is how often a state is stored though it has not changed, which mends a loss of NATS's data.
	RepeatEvery = 5 * time.Second

	mostBytes = 512 << 10
	// headerRoom is left free in a message.
	headerRoom    = 1 << 10
	storePatience = 3 * time.Second
	lastPatience  = time.Second
	warnEvery     = time.Minute
)

// Publisher stores one region's states in the background, so that its placer never waits for that, or fails for it.
type Publisher struct {
	js    natsjs.JetStream
	names schemas.Names
	log   zerolog.Logger

	latest  atomic.Pointer[State]
	offered chan struct{}
	stop    context.CancelFunc
	done    chan struct{}
}

// StartPublisher returns a publisher that runs until Close, even if the context ends.
func StartPublisher(ctx context.Context, js natsjs.JetStream, names schemas.Names, log zerolog.Logger) *Publisher {
	p := &Publisher{js: js, names: names, log: log, offered: make(chan struct{}, 1), done: make(chan struct{})}
	ctx, p.stop = context.WithCancel(context.WithoutCancel(ctx))
	go p.run(ctx)
	return p
}

// Offer replaces the state to be stored, which must not change afterwards.
func (p *Publisher) Offer(state *State) {
	p.latest.Store(state)
	select {
	case p.offered <- struct{}{}:
	default:
	}
}

// Close tries briefly to store the last state.
func (p *Publisher) Close() {
	p.stop()
	<-p.done
}

func (p *Publisher) run(ctx context.Context) {
	defer close(p.done)
	var warned time.Time
	for {
		select {
		case <-p.offered:
		case <-time.After(RepeatEvery):
		case <-ctx.Done():
			_ = p.store(context.WithoutCancel(ctx), lastPatience) // the one before says how old it is
			return
		}
		if err := p.store(ctx, storePatience); err != nil && ctx.Err() == nil && time.Since(warned) > warnEvery {
			warned = time.Now()
			p.log.Warn().Err(err).Msg("cannot store the region's status; `foresite status` and the live page show an older one")
		}
	}
}

func (p *Publisher) store(ctx context.Context, patience time.Duration) error {
	state := p.latest.Load()
	if state == nil || !p.js.Conn().IsConnected() { // the connection reports its own loss
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	data, err := state.encode(min(mostBytes, int(p.js.Conn().MaxPayload())-headerRoom))
	if err != nil {
		return err
	}
	bucket, err := p.js.KeyValue(ctx, region.LeaseBucket(p.names))
	if err != nil {
		return err
	}
	key := stateKey(state.Region)
	stored, err := bucket.Get(ctx, key)
	if err != nil && !errors.Is(err, natsjs.ErrKeyNotFound) {
		return err
	}
	if err == nil && isOfLaterOwner(stored, state.Epoch) {
		return nil
	}
	// Should a later owner write just before this, it writes again within RepeatEvery.
	_, err = bucket.Put(ctx, key, data)
	return err
}

// isOfLaterOwner is false once that owner has fallen silent: after a loss of data, a later epoch may be the lower.
func isOfLaterOwner(stored natsjs.KeyValueEntry, epoch int64) bool {
	var other struct{ Epoch int64 }
	return json.Unmarshal(stored.Value(), &other) == nil && other.Epoch > epoch && time.Since(stored.Created()) < 3*RepeatEvery
}
