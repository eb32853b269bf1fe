package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/testkit/openapitest"
)

// The tokens have the names of their security schemes.
const (
	fullToken   = "Authorization: Bearer fullToken"
	viewToken   = "Authorization: Bearer viewToken"
	eventsToken = "Authorization: Bearer eventsToken"
	peerToken   = "Authorization: Bearer peerToken"
)

// described is a region of the sites a and b, every answer of whose processes is held to the OpenAPI document.
type described struct {
	*openapitest.Document
	t                     *testing.T
	topology, kafka, nats string
	origin                string
	// silent is a listener that never answers.
	silent string
	// hanging is told when the origin has been asked for /hang.mp4.
	hanging chan struct{}
}

func newDescribed(t *testing.T) *described {
	d := &described{Document: openapitest.Load(t), t: t, hanging: make(chan struct{}, 16)}
	_, kafka := bustest.Kafka(t)
	conn, _ := bustest.NATS(t)
	d.kafka, d.nats = kafka.Config.Brokers[0], conn.ConnectedAddr()
	origin := httptest.NewServer(http.HandlerFunc(d.serveOrigin))
	t.Cleanup(origin.Close)
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	coretest.Must(t, err)
	t.Cleanup(func() { _ = silent.Close() })
	d.origin, d.silent = origin.URL, silent.Addr().String()
	d.topology = d.file(fmt.Sprintf(`{region: north, origin_url: %q, origin_price: 1, currency: EUR,
sites: [{name: a, capacity: 1MB}, {name: b, capacity: 1MB}], links: [{between: [origin, a], peak_price: 1}, {between: [a, b]}]}`, origin.URL))
	return d
}

// serveOrigin is also the service of --auth-url, which answers with the status that a viewer's cookie names.
func (d *described) serveOrigin(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/auth":
		status := http.StatusOK
		_, _ = fmt.Sscanf(r.Header.Get("Cookie"), "status=%d", &status)
		w.WriteHeader(status)
	case "/broken.mp4":
		panic(http.ErrAbortHandler)
	case "/hang.mp4":
		d.hanging <- struct{}{}
		<-r.Context().Done()
	case "/gone.mp4":
		w.WriteHeader(http.StatusGone)
	default:
		w.Header().Set("Etag", `"1"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader("0123456789"))
	}
}

func (d *described) file(text string) string {
	path := filepath.Join(d.t.TempDir(), "file")
	coretest.Must(d.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// start runs a command for the region: a node at site a, or a part of the control plane with its three tokens.
func (d *described) start(command string, flags ...string) *server {
	args := []string{command, "--listen", "127.0.0.1:0", "--log-level", "debug", "--log-format", "json"}
	switch command {
	case "sample-origin":
	case "node":
		args = append(args, "--topology", d.topology, "--kafka", d.kafka, "--nats", d.nats, "--site", "a", "--dir", d.t.TempDir())
	default:
		args = append(args, "--topology", d.topology, "--token-file", d.file("fullToken"),
			"--view-token-file", d.file("viewToken"), "--events-token-file", d.file("eventsToken"))
	}
	s := &server{described: d, command: command}
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		run(ctx, append(args, flags...), &console{out: io.Discard, err: s})
	}()
	d.t.Cleanup(func() { stop(); <-ended })
	d.await(command+" to listen", func() bool {
		select {
		case <-ended:
			d.t.Fatalf("%s ended: %s", command, s.logged(func(l logLine) string { return l.text }))
		default:
		}
		return len(s.logged(logLine.address)) > 0
	})
	s.url = s.logged(logLine.address)[0]
	return s
}

func (d *described) await(what string, reached func() bool) {
	d.t.Helper()
	for deadline, poll := time.After(time.Minute), time.Tick(25*time.Millisecond); !reached(); {
		select {
		case <-poll:
		case <-deadline:
			d.t.Fatal("gave up waiting for", what)
		}
	}
}

// server is a running command, and its log.
type server struct {
	*described
	command, url string

	mu  sync.Mutex
	log []logLine
}

type logLine struct {
	Message, URL, Route string
	text                string
}

func (l logLine) address() string { return map[string]string{"listening": l.URL}[l.Message] }
func (l logLine) route() string   { return map[string]string{"mounted": l.Route}[l.Message] }

func (s *server) Write(text []byte) (int, error) {
	line := logLine{text: string(text)}
	_ = json.Unmarshal(text, &line) // an error that ends the command is plain text
	s.mu.Lock()
	defer s.mu.Unlock()
	s.log = append(s.log, line)
	return len(text), nil
}

func (s *server) logged(field func(logLine) string) (values []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, line := range s.log {
		values = append(values, field(line))
	}
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

func (s *server) request(ctx context.Context, line string, body io.Reader, headers ...string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, body)
	coretest.Must(s.t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	return request
}

// send follows no redirect, and fails the test if the exchange is not as described.
func (s *server) send(line, body string, headers ...string) openapitest.Exchange {
	s.t.Helper()
	answer, err := http.DefaultTransport.RoundTrip(s.request(s.t.Context(), line, strings.NewReader(body), headers...))
	coretest.Must(s.t, err)
	defer func() { _ = answer.Body.Close() }()
	e := openapitest.Exchange{Response: answer, Sent: []byte(body)}
	e.Received, err = io.ReadAll(answer.Body)
	coretest.Must(s.t, err)
	if err := s.Check(s.command, e); err != nil {
		s.t.Errorf("%s answers %.80s with %d: %v", s.command, line, e.StatusCode, err)
	}
	return e
}

func (s *server) expect(status int, line string, headers ...string) {
	s.t.Helper()
	s.expectOf("", status, line, headers...)
}

func (s *server) expectOf(body string, status int, line string, headers ...string) {
	s.t.Helper()
	if e := s.send(line, body, headers...); e.StatusCode != status {
		s.t.Errorf("%s answers %.80s %q with %d, want %d: %.200s", s.command, line, headers, e.StatusCode, status, e.Received)
	}
}

func (s *server) awaitText(want, line string, headers ...string) {
	s.t.Helper()
	s.await(line+" to have "+want, func() bool { return strings.Contains(string(s.send(line, "", headers...).Received), want) })
}

// hold keeps a request under way until release is called.
func (s *server) hold(line string, body io.Reader, headers ...string) (release func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	request := s.request(ctx, line, body, headers...)
	go func() {
		if answer, err := http.DefaultTransport.RoundTrip(request); err == nil {
			_ = answer.Body.Close()
		}
	}()
	return cancel
}
