package checkpoint

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/schemas"
)

// A transfer gets this long, and a second more for each MiB.
const (
	transferTimeout = 5 * time.Second
	readAttempts    = 4
)

// chunkBytes is the size in which an object is sent, where a message may be so large.
const chunkBytes = 128 << 10

// Series is the two latest checkpoints of one state. They take turns in two objects, so that a write
// which fails leaves the one before. It is not safe for concurrent use.
type Series struct {
	streams *jetstream.Streams
	name    string
	log     zerolog.Logger
	// turn is the object that the next checkpoint goes to.
	turn int
}

// NewSeries names the checkpoints of one kind for a region. Its objects are KIND/REGION/0 and /1.
func NewSeries(streams *jetstream.Streams, kind, region string, log zerolog.Logger) *Series {
	return &Series{streams: streams, name: kind + "/" + schemas.Token(region), log: log}
}

func (s *Series) object(turn int) string { return fmt.Sprintf("%s/%d", s.name, turn) }

func timeToMove(bytes uint64) time.Duration {
	return transferTimeout + time.Duration(bytes>>20)*time.Second
}

// Save makes one attempt to store what Encode returned. A checkpoint that is missed costs only time.
func (s *Series) Save(ctx context.Context, data Encoded) error {
	ctx, cancel := context.WithTimeout(ctx, timeToMove(uint64(data.Len())))
	defer cancel()
	bucket, err := s.streams.CheckpointBucket(ctx)
	if err == nil {
		err = s.put(ctx, bucket, data)
	}
	// The client never writes over an unreadable description, and may meet it again on a replica that lags.
	for errors.Is(err, natsjs.ErrBadObjectMeta) {
		if err = (objectStream{s.streams}).dropDescription(ctx, s.object(s.turn)); err == nil {
			err = s.put(ctx, bucket, data)
		}
	}
	if err == nil {
		s.turn = 1 - s.turn
	}
	return err
}

func (s *Series) put(ctx context.Context, bucket natsjs.ObjectStore, data Encoded) error {
	paced := &pacedReader{rest: net.Buffers(slices.Clone(data)), awaitStored: func() error { return objectStream{s.streams}.awaitStored(ctx) }}
	options := &natsjs.ObjectMetaOptions{ChunkSize: uint32(min(chunkBytes, s.streams.MessageBytes()))}
	_, err := bucket.Put(ctx, natsjs.ObjectMeta{Name: s.object(s.turn), Opts: options}, paced)
	return err
}

// Load offers the checkpoints to use, newest first, until it returns nil. It reports whether one was
// used, and how many were passed over because they were damaged or refused.
func (s *Series) Load(ctx context.Context, use func(*Checkpoint) error) (used bool, passedOver int, err error) {
	bucket, found, err := s.list(ctx)
	if err != nil {
		return false, 0, err
	}
	for _, info := range found {
		data, err := s.read(ctx, bucket, info)
		if ctx.Err() != nil {
			return false, passedOver, ctx.Err()
		} else if errors.Is(err, nats.ErrConnectionClosed) {
			return false, passedOver, err
		}
		var c *Checkpoint
		if err == nil {
			c, err = Decode(data)
		}
		if err == nil {
			err = use(c)
		}
		if err == nil {
			s.turn = 0
			if info.Name == s.object(0) {
				s.turn = 1
			}
			return true, passedOver, nil
		}
		if ctx.Err() != nil {
			return false, passedOver, ctx.Err()
		}
		passedOver++
		s.log.Warn().Err(err).Str("checkpoint", info.Name).Msg("passing over a checkpoint")
	}
	return false, passedOver, nil
}

func (s *Series) list(ctx context.Context) (bucket natsjs.ObjectStore, found []*natsjs.ObjectInfo, err error) {
	err = s.streams.Retry(ctx, "list the checkpoints", func(ctx context.Context) error {
		if bucket, err = s.streams.CheckpointBucket(ctx); err != nil {
			return err
		}
		found = nil
		for turn := range 2 {
			info, err := bucket.GetInfo(ctx, s.object(turn))
			if err == nil {
				found = append(found, info)
			} else if !errors.Is(err, natsjs.ErrObjectNotFound) && !errors.Is(err, natsjs.ErrBadObjectMeta) {
				return err
			}
		}
		return nil
	})
	slices.SortFunc(found, func(a, b *natsjs.ObjectInfo) int { return cmp.Compare(b.ModTime.UnixNano(), a.ModTime.UnixNano()) })
	return bucket, found, err
}

// read waits out an outage: to take that for damage would discard history that the log may no longer
// hold. Only the attempts for which the store has just vouched count towards giving up.
func (s *Series) read(ctx context.Context, bucket natsjs.ObjectStore, info *natsjs.ObjectInfo) (data []byte, err error) {
	for range readAttempts {
		var chunks uint64
		if err := s.streams.Retry(ctx, "look for a checkpoint", func(ctx context.Context) (err error) {
			chunks, err = objectStream{s.streams}.countChunks(ctx, info)
			return err
		}); err != nil {
			return nil, err
		}
		if chunks != uint64(info.Chunks) {
			return nil, fmt.Errorf("the store has %d of its %d chunks", chunks, info.Chunks)
		}
		limited, cancel := context.WithTimeout(ctx, timeToMove(info.Size))
		data, err = download(limited, bucket, info)
		cancel()
		if err == nil {
			break
		}
	}
	return data, err
}

// download is the store's GetBytes without a buffer that doubles.
func download(ctx context.Context, bucket natsjs.ObjectStore, info *natsjs.ObjectInfo) ([]byte, error) {
	object, err := bucket.Get(ctx, info.Name)
	if err != nil {
		return nil, err
	}
	expected := min(info.Size, uint64(info.Chunks)*chunkBytes) // the chunks have been counted, and the size may be damaged
	data := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	_, err = data.ReadFrom(object)
	return data.Bytes(), errors.Join(err, object.Close())
}
