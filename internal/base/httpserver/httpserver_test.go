package httpserver

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
)

type running struct {
	*Server
	t      *testing.T
	client *http.Client
	stop   func() error
}

func start(t *testing.T, config Config) running {
	server, err := Listen(config, zerolog.Nop())
	coretest.Must(t, err)
	done := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "done") })
	server.HandlePublic("GET /public", done)
	server.Handle("GET /read", done)
	server.HandleWrites("POST /write", done)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(ctx) }()
	stop := sync.OnceValue(func() error { cancel(); return <-ended })
	t.Cleanup(func() { coretest.Must(t, stop()) })
	return running{server, t, &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, stop}
}

// ask sends a request such as "GET /read", with headers such as "Origin: x".
func (r running) ask(line string, headers ...string) (status int, body string) {
	r.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.URL()+path, nil)
	coretest.Must(r.t, err)
	for _, header := range headers {
		key, value, _ := strings.Cut(header, ": ")
		request.Header.Set(key, value)
	}
	response, err := r.client.Do(request)
	coretest.Must(r.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	coretest.Must(r.t, err)
	return response.StatusCode, string(text)
}

func (r running) expect(want int, line string, headers ...string) {
	r.t.Helper()
	if got, body := r.ask(line, headers...); got != want {
		r.t.Errorf("%s with %q: got %d %s, want %d", line, headers, got, body, want)
	}
}

func TestAnAddressWithoutAHostIsOnLoopback(t *testing.T) {
	for given, want := range map[string]string{"": "127.0.0.1:0", "8080": "127.0.0.1:8080", ":8080": "127.0.0.1:8080", "0.0.0.0:80": "0.0.0.0:80"} {
		got, err := resolve(given)
		coretest.Must(t, err)
		coretest.Equal(t, got.String(), want)
	}
}

func TestWritesBeyondLoopbackNeedATokenOrAnOptOut(t *testing.T) {
	for _, address := range []string{"0.0.0.0:0", "[::]:0"} {
		if _, err := Listen(Config{Address: address, Writes: true}, zerolog.Nop()); !errors.Is(err, ErrExposed) {
			t.Errorf("%s: got %v", address, err)
		}
	}
	everywhere := &net.TCPAddr{IP: net.IPv4zero}
	coretest.Equal(t, Config{Token: secret.New("sesame")}.mayWrite(everywhere), true)
	coretest.Equal(t, Config{AllowUnauthenticated: true}.mayWrite(everywhere), true)
	coretest.Equal(t, Config{}.mayWrite(&net.TCPAddr{IP: net.IPv6loopback}), true)
}

const (
	bearer   = "Authorization: Bearer sesame"
	password = "Authorization: Basic dTpzZXNhbWU=" // u:sesame
	fromPage = "Origin: https://page.example"
)

func TestTheTokenGuardsAllButProbesAndPublicPaths(t *testing.T) {
	server := start(t, Config{Token: secret.New("sesame")})
	for _, line := range []string{"GET /healthz", "GET /readyz", "GET /metrics", "GET /public"} {
		server.expect(http.StatusOK, line)
	}
	for _, line := range []string{"GET /read", "POST /write"} {
		server.expect(http.StatusUnauthorized, line)
		server.expect(http.StatusUnauthorized, line, bearer+"x")
		server.expect(http.StatusUnauthorized, line, "Authorization: sesame")
		server.expect(http.StatusOK, line, bearer)
		server.expect(http.StatusOK, line, password)
	}
}

func TestAWebPageWritesOnlyWithABearerToken(t *testing.T) {
	open, guarded := start(t, Config{}), start(t, Config{Token: secret.New("sesame")})
	open.expect(http.StatusOK, "POST /write")
	open.expect(http.StatusForbidden, "POST /write", fromPage)
	guarded.expect(http.StatusForbidden, "POST /write", fromPage, password)
	guarded.expect(http.StatusOK, "POST /write", fromPage, bearer)
}

func TestTLS(t *testing.T) {
	certificate := certtest.New(t)
	config, err := secret.TLSFiles{Cert: certificate.CertFile, Key: certificate.KeyFile}.Server()
	coretest.Must(t, err)
	server := start(t, Config{TLS: config})
	server.client.Transport.(*http.Transport).TLSClientConfig = certificate.TLS
	server.expect(http.StatusOK, "GET /read")
	coretest.Equal(t, strings.HasPrefix(server.URL(), "https://"), true)
}

func TestOverlongHeadersAreRefused(t *testing.T) {
	start(t, Config{}).expect(http.StatusRequestHeaderFieldsTooLarge, "GET /read", "Long: "+strings.Repeat("x", maxHeaderBytes+8<<10))
}

func TestReadinessNamesTheCheckThatFails(t *testing.T) {
	server := start(t, Config{})
	server.Ready("nats", func(context.Context) error { return nil })
	server.Ready("kafka", func(context.Context) error { return errors.New("away") })
	status, body := server.ask("GET /readyz")
	coretest.Equal(t, status, http.StatusServiceUnavailable)
	coretest.Equal(t, body, "kafka: away\n")
	server.expect(http.StatusOK, "GET /healthz")
}

func TestAStopLetsRequestsUnderWayFinish(t *testing.T) {
	server := start(t, Config{})
	server.Handle("GET /slow", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		go func() { _ = server.stop() }()
		for { // a server that is stopping refuses connections
			conn, err := net.Dial("tcp", server.Addr().String())
			if err != nil {
				break
			}
			_ = conn.Close()
		}
		_, _ = io.WriteString(w, "finished")
	}))
	_, body := server.ask("GET /slow")
	coretest.Equal(t, body, "finished")
}

func TestAStopCutsOffWhatOutlastsTheDrain(t *testing.T) {
	server := start(t, Config{Drain: 1})
	server.Handle("GET /endless", http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		go func() { _ = server.stop() }()
		<-r.Context().Done()
	}))
	if response, err := server.client.Get(server.URL() + "/endless"); err == nil {
		_ = response.Body.Close()
		t.Errorf("got %s", response.Status)
	}
}
