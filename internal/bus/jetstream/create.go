package jetstream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/bus"
)

// clusterReplicas survive the loss of one server.
const clusterReplicas = 3

// keyValueBytes is the size of a key-value bucket where one is required. Ours hold a few small entries for each region.
const keyValueBytes = 64 << 20

// Replicas is how many copies of a new stream or bucket to keep.
func (s *Streams) Replicas() int {
	if s.config.Replicas == 0 && s.Conn().ConnectedClusterName() != "" {
		return clusterReplicas
	}
	return max(1, s.config.Replicas)
}

func (s *Streams) ensure(ctx context.Context) error {
	if s.createsNothing {
		return nil
	}
	var limit int32
	for _, channel := range Channels {
		config := natsjs.StreamConfig{
			Name: s.Names.Stream(channel), Subjects: []string{s.Names.Subject(channel) + ".>"}, Replicas: s.Replicas(),
			MaxAge: cmp.Or(s.config.MaxAge, DefaultMaxAge), MaxBytes: s.streamBytes(),
			Metadata: map[string]string{idKey: rand.Text()},
		}
		if s.config.InMemory {
			config.Storage = natsjs.MemoryStorage
		}
		stream, err := s.ensureStream(ctx, config)
		if err != nil {
			return err
		}
		if own := stream.CachedInfo().Config.MaxMsgSize; own > 0 {
			limit = min(own, cmp.Or(limit, own))
		}
	}
	s.messageLimit.Store(limit)
	return nil
}

func (s *Streams) streamBytes() int64 { return cmp.Or(s.config.MaxBytes, DefaultMaxBytes) }

func (s *Streams) ensureStream(ctx context.Context, config natsjs.StreamConfig) (natsjs.Stream, error) {
	stream, err := s.Stream(ctx, config.Name)
	if !errors.Is(err, natsjs.ErrStreamNotFound) {
		return stream, err
	}
	stream, err = s.CreateStream(ctx, config)
	if errors.Is(err, natsjs.ErrStreamNameAlreadyInUse) {
		return s.Stream(ctx, config.Name)
	}
	s.logCreation(config.Name, config.MaxBytes, err)
	return stream, err
}

// KeyValueBucket opens a bucket, which it creates if it is missing. It makes one attempt.
func (s *Streams) KeyValueBucket(ctx context.Context, name string) (natsjs.KeyValue, error) {
	bucket, err := s.KeyValue(ctx, name)
	if !errors.Is(err, natsjs.ErrBucketNotFound) {
		return bucket, err
	}
	config := natsjs.KeyValueConfig{Bucket: name, Replicas: s.Replicas()}
	bucket, err = s.CreateKeyValue(ctx, config)
	if refusedFor(err, maxBytesRequired) {
		config.MaxBytes = min(keyValueBytes, s.streamBytes())
		bucket, err = s.CreateKeyValue(ctx, config)
	}
	s.logCreation(name, config.MaxBytes, err)
	return bucket, err
}

// CheckpointBucket opens the object store, which it creates if it is missing. It makes one attempt.
func (s *Streams) CheckpointBucket(ctx context.Context) (natsjs.ObjectStore, error) {
	name := s.Names.CheckpointBucket()
	bucket, err := s.ObjectStore(ctx, name)
	if !errors.Is(err, natsjs.ErrBucketNotFound) {
		return bucket, err
	}
	config := natsjs.ObjectStoreConfig{Bucket: name, Replicas: s.Replicas(), MaxBytes: s.config.CheckpointBytes}
	bucket, err = s.CreateObjectStore(ctx, config)
	if refusedFor(err, maxBytesRequired) {
		config.MaxBytes = s.streamBytes()
		bucket, err = s.CreateObjectStore(ctx, config)
	}
	s.logCreation(name, config.MaxBytes, err)
	return bucket, err
}

func (s *Streams) logCreation(name string, maxBytes int64, failure error) {
	if failure == nil {
		s.log.Info().Str("stream", name).Int("replicas", s.Replicas()).Int64("max_bytes", maxBytes).Msg("created a JetStream stream")
	}
}

// WeakStreams looks once at the four streams and the given others, and leaves out those that it cannot see.
func (s *Streams) WeakStreams(ctx context.Context, others ...string) (weak []bus.Weakness) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	for _, channel := range Channels {
		others = append(others, s.Names.Stream(channel))
	}
	for _, name := range others {
		stream, err := s.Stream(ctx, name)
		if err != nil {
			continue
		}
		if has, wanted := max(1, stream.CachedInfo().Config.Replicas), s.Replicas(); has < wanted {
			reason := fmt.Sprintf("its replicas are %d and not %d; run: nats stream edit %s --replicas %d", has, wanted, name, wanted)
			weak = append(weak, bus.Weakness{Name: name, Reason: reason})
		}
	}
	return weak
}
