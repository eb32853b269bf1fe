// Package httpserver is the HTTP listener of every service: safe defaults, tokens, probes and a graceful stop.
package httpserver

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/sendfile"
)

const (
	defaultDrain   = 20 * time.Second
	headerTimeout  = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	probeTimeout   = 2 * time.Second
	maxHeaderBytes = 64 << 10
)

// ErrExposed refuses a listener that would take writes from anyone.
var ErrExposed = errors.New("it accepts writes, so beyond loopback it needs a token (--token-file or FORESITE_TOKEN) or --allow-unauthenticated")

// Config describes a listener.
type Config struct {
	// Address is host:port. A port alone, such as 8080 or :8080, is on loopback; every interface is
	// 0.0.0.0:8080. Empty is a free port on loopback.
	Address string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
	// Token has every right, ViewToken only that to what is mounted with Handle, and EventsToken only that to
	// HandleWrites, without orders. Once any of them is set, both kinds of handler need a token.
	Token, ViewToken, EventsToken secret.Text
	// Writes says that the listener accepts writes. See ErrExposed.
	Writes               bool
	AllowUnauthenticated bool
	// Drain is how long requests under way get to finish once the server stops. Zero is 20 s.
	Drain time.Duration
}

// Server serves /healthz, /readyz, /metrics and what is mounted on it. Its methods are safe for
// concurrent use, also while it serves.
type Server struct {
	// Metrics is what /metrics shows. It starts with those of the build, the Go runtime and the process.
	Metrics *prometheus.Registry

	config   Config
	listener sendfile.Listener
	mux      *http.ServeMux
	log      zerolog.Logger

	mutex  sync.Mutex
	checks []check
}

type check struct {
	name string
	run  func(context.Context) error
}

// Listen binds the address. Follow it with Serve or Close.
func Listen(config Config, logger zerolog.Logger) (*Server, error) {
	address, err := resolve(config.Address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %q: %w", config.Address, err)
	}
	if config.Writes && !config.mayWrite(address) {
		return nil, fmt.Errorf("refusing to listen on %s: %w", config.Address, ErrExposed)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, err
	}
	for _, token := range []secret.Text{config.Token, config.ViewToken, config.EventsToken} {
		token.LogTo(logger)
	}
	if config.hasToken() && config.TLS == nil && !address.IP.IsLoopback() {
		logger.Warn().Msg("without TLS, the token crosses the network in the clear")
	}
	s := &Server{Metrics: prometheus.NewRegistry(), config: config, listener: sendfile.Listener{TCPListener: listener}, mux: http.NewServeMux(), log: logger}
	s.Metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), buildGauge())
	s.HandlePublic("GET /healthz", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") }))
	s.HandlePublic("GET /readyz", http.HandlerFunc(s.serveReady))
	s.HandlePublic("GET /metrics", promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{}))
	return s, nil
}

func (c Config) mayWrite(address *net.TCPAddr) bool {
	return address.IP.IsLoopback() || c.hasToken() || c.AllowUnauthenticated
}

func resolve(address string) (*net.TCPAddr, error) {
	if !strings.Contains(address, ":") {
		address = ":" + cmp.Or(address, "0")
	}
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	return net.ResolveTCPAddr("tcp", address)
}

// Addr is the address that was bound.
func (s *Server) Addr() *net.TCPAddr { return s.listener.Addr().(*net.TCPAddr) }

// Token is the one that has every right, if any.
func (s *Server) Token() secret.Text { return s.config.Token }

// HasTLS reports whether the server speaks HTTPS.
func (s *Server) HasTLS() bool { return s.config.TLS != nil }

// URL is the listener's root, without the last slash.
func (s *Server) URL() string {
	if s.HasTLS() {
		return "https://" + s.Addr().String()
	}
	return "http://" + s.Addr().String()
}

// HandlePublic mounts a handler that needs no token, at an http.ServeMux pattern.
func (s *Server) HandlePublic(pattern string, handler http.Handler) {
	s.mount(pattern, handler.ServeHTTP)
}

// mount is the one way to a route. A test holds the routes that it logs to schemas/openapi.yaml.
func (s *Server) mount(pattern string, handler http.HandlerFunc) {
	s.log.Debug().Str("route", pattern).Msg("mounted")
	s.mux.Handle(pattern, handler)
}

// Ready adds a check to /readyz, which passes when all of them do.
func (s *Server) Ready(name string, run func(context.Context) error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.checks = append(s.checks, check{name, run})
}

func (s *Server) serveReady(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), probeTimeout)
	defer cancel()
	s.mutex.Lock()
	checks := s.checks
	s.mutex.Unlock()
	for _, c := range checks {
		if err := c.run(ctx); err != nil {
			http.Error(w, c.name+": "+err.Error(), http.StatusServiceUnavailable)
			return
		}
	}
	_, _ = io.WriteString(w, "ok\n")
}

// Serve answers until the context ends, and then lets requests under way finish. Bodies have no
// deadline, since a video takes long: a handler that reads one sets its own.
func (s *Server) Serve(ctx context.Context) error {
	server := &http.Server{
		Handler: s.mux, TLSConfig: s.config.TLS.Clone(),
		ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		ConnContext: sendfile.ConnContext,
		ErrorLog:    log.New(serverLog{s.log}, "", 0),
	}
	failed := make(chan error, 1)
	go func() {
		if server.TLSConfig != nil {
			failed <- server.ServeTLS(s.listener, "", "")
		} else {
			failed <- server.Serve(s.listener)
		}
	}()
	s.log.Info().Str("url", s.URL()).Msg("listening")
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), cmp.Or(s.config.Drain, defaultDrain))
	defer cancel()
	if server.Shutdown(drain) != nil {
		s.log.Warn().Msg("cut off requests that did not finish in time")
		_ = server.Close()
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Close frees the address of a server that will not serve. After Serve it does nothing.
func (s *Server) Close() { _ = s.listener.Close() }

type serverLog struct{ zerolog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	l.Warn().Msg(strings.TrimSpace(string(line)))
	return len(line), nil
}
