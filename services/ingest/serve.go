package ingest

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
)

var errStarting = errors.New("still waiting for the Kafka topics")

// Serve is a whole ingest process. It answers probes at once and events once start has returned, which
// may wait for Kafka. Work, if not nil, runs beside that, and its end is the end of Serve. When the
// context ends, requests under way get their answers.
func Serve(
	ctx context.Context, server *httpserver.Server, start func(context.Context) (*Service, error), work func(context.Context, *Service) error,
) error {
	var started atomic.Pointer[Service]
	server.HandleWrites(Pattern, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s := started.Load(); s != nil {
			s.Handler().ServeHTTP(w, r)
		} else {
			writeReply(w, http.StatusServiceUnavailable, reply{Error: errStarting.Error()})
		}
	}))
	server.Ready("kafka", func(ctx context.Context) error {
		if s := started.Load(); s != nil {
			return s.config.Topic.Ping(ctx)
		}
		return errStarting
	})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Serve(ctx) })
	group.Go(func() error {
		s, err := start(ctx)
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		started.Store(s)
		if work == nil {
			return nil
		}
		defer stop()
		return work(ctx, s)
	})
	return group.Wait()
}
