package node

import (
	"encoding/json"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
)

const (
	// After patience timeouts in a row, misses stop waiting for the router for restTime.
	patience = 3
	restTime = time.Second
)

// router asks the region's routers where an item is. Without a timely answer, that is the origin.
type router struct {
	conn          *nats.Conn
	subject, site string
	timeout       time.Duration

	timeouts, restUntil  atomic.Int64
	answered, unanswered atomic.Int64
}

func (r *router) lookup(item string) (ways []fetch.Way) {
	selection, ok := r.ask(item)
	if !ok {
		r.unanswered.Add(1)
		return nil
	}
	r.answered.Add(1)
	for _, source := range selection.Sources {
		ways = append(ways, fetch.Way{Path: source.Path, Home: source.Home, Bypass: source.Bypass})
	}
	return ways
}

func (r *router) ask(item string) (selection schemas.Selection, ok bool) {
	if !r.conn.IsConnected() || time.Now().UnixNano() < r.restUntil.Load() {
		return selection, false
	}
	question, _ := json.Marshal(schemas.Lookup{Site: r.site, Item: item})
	answer, err := r.conn.Request(r.subject, question, r.timeout)
	if errors.Is(err, nats.ErrTimeout) && r.timeouts.Add(1) >= patience {
		r.restUntil.Store(time.Now().Add(restTime).UnixNano())
	}
	if err != nil {
		return selection, false
	}
	r.timeouts.Store(0)
	err = json.Unmarshal(answer.Data, &selection)
	return selection, err == nil && selection.Error == ""
}
