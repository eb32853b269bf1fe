package checkpoint

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/bus/jetstream"
)

// objectStream is the stream under the object store, for what the store's client cannot do. An object is a
// description on one subject, which names another subject with its chunks.
type objectStream struct{ *jetstream.Streams }

func (s objectStream) open(ctx context.Context) (natsjs.Stream, error) {
	return s.Stream(ctx, "OBJ_"+s.Names.CheckpointBucket())
}

func (s objectStream) chunks(id string) string {
	return "$O." + s.Names.CheckpointBucket() + ".C." + id
}

func (s objectStream) description(token string) string {
	return "$O." + s.Names.CheckpointBucket() + ".M." + token
}

func countBySubject(ctx context.Context, stream natsjs.Stream, filter string) (map[string]uint64, error) {
	info, err := stream.Info(ctx, natsjs.WithSubjectFilter(filter))
	if err != nil {
		return nil, err
	}
	if info.Cluster != nil && info.Cluster.Leader == "" {
		return nil, errors.New("the store has no leader, and a follower may be behind")
	}
	return info.State.Subjects, nil
}

func (s objectStream) countChunks(ctx context.Context, object *natsjs.ObjectInfo) (uint64, error) {
	stream, err := s.open(ctx)
	if errors.Is(err, natsjs.ErrStreamNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	counts, err := countBySubject(ctx, stream, s.chunks(object.NUID))
	return counts[s.chunks(object.NUID)], err
}

// awaitStored returns once the stream has stored all that this connection sent it. It sends an empty chunk of no
// object, which replaces the last such.
func (s objectStream) awaitStored(ctx context.Context) error {
	marker := nats.NewMsg(s.chunks("marker"))
	marker.Header.Set(natsjs.MsgRollup, natsjs.MsgRollupSubject)
	_, err := s.PublishMsg(ctx, marker)
	return err
}

func (s objectStream) dropDescription(ctx context.Context, object string) error {
	stream, err := s.open(ctx)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, natsjs.WithPurgeSubject(s.description(base64.URLEncoding.EncodeToString([]byte(object)))))
}

// Sweep removes the chunks, written before a moment, that belong to no checkpoint. A write that is cut
// short leaves them, and the store would keep them for ever.
func Sweep(ctx context.Context, streams *jetstream.Streams, before time.Time) error {
	s := objectStream{streams}
	stream, err := s.open(ctx)
	if errors.Is(err, natsjs.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	orphans, err := s.orphans(ctx, stream)
	if err != nil {
		return err
	}
	for subject := range orphans {
		last, err := stream.GetLastMsgForSubject(ctx, subject)
		if err == nil && last.Time.Before(before) {
			err = stream.Purge(ctx, natsjs.WithPurgeSubject(subject))
		}
		if err != nil && !errors.Is(err, natsjs.ErrMsgNotFound) {
			return err
		}
	}
	return nil
}

// orphans returns the subjects of chunks that no description names, as yet.
func (s objectStream) orphans(ctx context.Context, stream natsjs.Stream) (map[string]uint64, error) {
	chunks, err := countBySubject(ctx, stream, s.chunks(">"))
	if err != nil {
		return nil, err
	}
	descriptions, err := countBySubject(ctx, stream, s.description(">"))
	if err != nil {
		return nil, err
	}
	for subject := range descriptions {
		message, err := stream.GetLastMsgForSubject(ctx, subject)
		if err != nil {
			return nil, err
		}
		var object natsjs.ObjectInfo
		if json.Unmarshal(message.Data, &object) == nil {
			delete(chunks, s.chunks(object.NUID))
		}
	}
	return chunks, nil
}
