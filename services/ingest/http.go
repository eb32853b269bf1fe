package ingest

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/internal/base/httpserver"
)

// Pattern is where to mount Handler.
const Pattern = "POST /v1/events"

// Limits on a request.
const (
	// MaxBodyBytes applies both before and after decompression.
	MaxBodyBytes = 8 << 20
	MaxEvents    = 50_000

	bodyTimeout = 30 * time.Second
	readChunk   = 32 << 10
	// textCopies is how often a body is in memory: as read, parsed, encoded and batched.
	textCopies = 4
)

// reply is the body of every answer.
type reply struct {
	Accepted int    `json:"accepted"`
	Error    string `json:"error,omitempty"`
	// Warning is about the first event only.
	Warning string `json:"warning,omitempty"`
	// Invalid counts the bad events, and Problems explains the first of them.
	Invalid  int       `json:"invalid,omitempty"`
	Problems []problem `json:"problems,omitempty"`
}

type problem struct {
	// Line counts from 1. In a JSON array it is the place of the element.
	Line   int    `json:"line"`
	Reason string `json:"reason"`
}

// refusal is an error with the status that answers it.
type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var (
	errBodyTooLong = refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is longer than the limit of %d bytes", MaxBodyBytes)}
	errTooMany     = refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body has more than the limit of %d events", MaxEvents)}
	errOverQueue   = refusal{http.StatusRequestEntityTooLarge, "the body is too large for the queue: send less at a time, or raise --queue"}
	errQueueFull   = refusal{http.StatusTooManyRequests, "the queue is full; nothing was written"}
)

// Handler takes events as JSON lines, or as a JSON array. It answers 200 once Kafka has them.
func (s *Service) Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p := post{service: s, mayOrder: httpserver.MayOrder(r)}
		status := http.StatusOK
		if err := p.serve(w, r); err != nil {
			refused := refusal{http.StatusServiceUnavailable, err.Error()}
			_ = errors.As(err, &refused) // any other failure is Kafka's
			status, p.reply.Error = refused.status, refused.reason
		}
		s.metrics.requests.WithLabelValues(strconv.Itoa(status)).Inc()
		writeReply(w, status, p.reply)
	})
}

func writeReply(w http.ResponseWriter, status int, body reply) {
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the sender has gone, and will ask again
}

// post is one request.
type post struct {
	service  *Service
	mayOrder bool
	// reserved is its share of the queue.
	reserved int64
	pending  eventsByRegion
	reply    reply
}

func (p *post) serve(w http.ResponseWriter, r *http.Request) error {
	s := p.service
	if err := s.enter(); err != nil {
		return err
	}
	defer s.senders.Done()
	defer func() { s.release(p.reserved) }()
	query := r.URL.Query()
	skip, err := strconv.ParseBool(query.Get("skip-invalid"))
	if err != nil && query.Has("skip-invalid") {
		return refusal{http.StatusBadRequest, "skip-invalid is true or false"}
	}
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout)) // a connection without deadlines still works
	body, err := p.read(w, r)
	if err != nil {
		return err
	}
	_ = control.SetReadDeadline(time.Time{})
	if err := p.parse(body, query.Get("region"), r.Header.Get("Idempotency-Key")); err != nil {
		return err
	}
	if p.reply.Invalid > 0 && !skip {
		first := p.reply.Problems[0]
		return refusal{http.StatusBadRequest, fmt.Sprintf("line %d: %s; nothing was written", first.Line, first.Reason)}
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.config.AckTimeout)
	defer cancel()
	if err := s.deliver(ctx, p.pending.list); errors.Is(err, errEventTooLong) {
		return refusal{http.StatusRequestEntityTooLarge, err.Error()}
	} else if err != nil {
		return fmt.Errorf("%w; some events may have been written, so send them again with the same identities", err)
	}
	p.reply.Accepted = p.pending.events
	return nil
}

func (p *post) reserve(cost int) error {
	s := p.service
	if p.reserved+int64(cost) > s.config.QueueBytes {
		return errOverQueue
	}
	if !s.room.TryAcquire(int64(cost)) {
		return errQueueFull
	}
	p.reserved += int64(cost)
	s.metrics.queued.Add(float64(cost))
	return nil
}

// read takes room as the body arrives, so that a slow sender holds only what it has sent.
func (p *post) read(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if r.ContentLength > MaxBodyBytes {
		return nil, errBodyTooLong
	}
	var source io.Reader = http.MaxBytesReader(w, r.Body, MaxBodyBytes)
	var err error
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		source, err = gzip.NewReader(source)
	default:
		return nil, refusal{http.StatusUnsupportedMediaType, fmt.Sprintf("the encoding %.40q is not read: send gzip or none", encoding)}
	}
	var body bytes.Buffer
	for n := int64(readChunk); err == nil && n == readChunk; {
		n, err = body.ReadFrom(io.LimitReader(source, readChunk))
		if body.Len() > MaxBodyBytes {
			return nil, errBodyTooLong
		}
		if err := p.reserve(textCopies * int(n)); err != nil {
			return nil, err
		}
	}
	if errors.As(err, new(*http.MaxBytesError)) {
		return nil, errBodyTooLong
	} else if err != nil {
		return nil, refusal{http.StatusBadRequest, "the body cannot be read: " + err.Error()}
	}
	return body.Bytes(), nil
}
