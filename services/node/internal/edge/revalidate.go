package edge

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

const (
	// checkTime is how long a request waits for the origin's word on an expired copy.
	checkTime = time.Second
	// graceSeconds is how long a copy is served unchecked after the origin failed to answer.
	graceSeconds = 10
)

// goneStatuses say that the origin no longer offers an item. Object stores answer 403 for that.
var goneStatuses = []fetch.StatusError{http.StatusForbidden, http.StatusNotFound, http.StatusGone}

// revalidate asks the origin whether an expired copy is still its version, and renews or drops it.
// Concurrent requests share one question. While the origin cannot tell, the copy stays.
func (c *Cache) revalidate(item string, file *store.Reader) {
	_, _, _ = c.checks.Do(item, func() (any, error) {
		switch current, err := c.describeAtOrigin(item); {
		case err == nil && file.Meta.SameVersion(current):
			c.metrics.revalidations.WithLabelValues("unchanged").Inc()
			file.Renew(current.Header, current.Validated, current.FreshUntil)
		case err == nil || isGone(err):
			c.metrics.revalidations.WithLabelValues("changed").Inc()
			c.drop(item, file)
		default:
			c.metrics.revalidations.WithLabelValues("unanswered").Inc()
			file.Renew(file.Meta.Header, file.Meta.Validated, time.Now().Unix()+graceSeconds)
		}
		return nil, nil
	})
}

func (c *Cache) describeAtOrigin(item string) (*store.Meta, error) {
	ctx, cancel := context.WithTimeout(c.ctx, checkTime)
	defer cancel()
	stream, err := c.client.Open(ctx, fetch.Request{Item: item, Sources: c.sources(item, nil, fetch.ForViewer)})
	if err != nil {
		return nil, err
	}
	stream.Close()
	return stream.Meta, nil
}

func isGone(err error) bool {
	var status fetch.StatusError
	return errors.Is(err, fetch.ErrUnstorable) || errors.As(err, &status) && slices.Contains(goneStatuses, status)
}

func (c *Cache) drop(item string, file *store.Reader) {
	c.distrusted.add(item) // peers may still hold the old version
	c.spool.Forget(item)
	if err := file.Discard(); err != nil {
		c.cfg.Log.Error().Err(err).Str("item", item).Msg("cannot drop a copy that the origin has replaced")
	}
	c.cfg.Lost(item)
}
