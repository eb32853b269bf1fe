package ingest

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/testkit/coretest"
)

// guarded serves the rig behind the tokens "full" and "events", and returns a way to post.
func (r *rig) guarded() func(token, query, body string) answer {
	server, err := httpserver.Listen(httpserver.Config{Token: secret.New("full"), EventsToken: secret.New("events")}, zerolog.Nop())
	coretest.Must(r.t, err)
	server.HandleWrites(Pattern, r.Handler())
	ctx, stop := context.WithCancel(r.t.Context())
	ended := make(chan error)
	go func() { ended <- server.Serve(ctx) }()
	r.t.Cleanup(func() {
		stop()
		coretest.Must(r.t, <-ended)
	})
	return func(token, query, body string) answer {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, server.URL()+"/v1/events?"+query, strings.NewReader(body))
		coretest.Must(r.t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		if strings.HasPrefix(body, "\x1f\x8b") {
			request.Header.Set("Content-Encoding", "gzip")
		}
		response, err := http.DefaultClient.Do(request)
		coretest.Must(r.t, err)
		defer func() { _ = response.Body.Close() }()
		return readAnswer(r.t, response)
	}
}

func compressed(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(text)) // a buffer takes all
	_ = writer.Close()
	return packed.String()
}

func TestTheEventsTokenGivesNoOrder(t *testing.T) {
	r := newRig(t, Config{})
	post := r.guarded()
	const request = `{"item":"a"}`
	kinds := []string{"drain", "pin", "announce", "withdraw", "purge", "topology", "health", "inventory", "lost", "tick"}
	order := func(kind string) string {
		return fmt.Sprintf(`{"kind":%q,"item":"a","requests":1,"topology":{}}`, kind)
	}
	for _, kind := range kinds {
		lines := request + "\n" + order(kind)
		for _, body := range []string{lines, compressed(lines), "[" + request + "," + order(kind) + "]"} {
			for _, query := range []string{"", "skip-invalid=true"} {
				post("events", query, body).is(t, http.StatusForbidden, 0, fmt.Sprintf("line 2: the kind %q needs the full token", kind))
			}
		}
	}
	for _, spelling := range []string{
		`{"KIND":"drain"}`, `{"\u212aind":"drain"}`, `{"k\u0069nd":"dr\u0061in"}`,
		`{"kind":"request","item":"a","kind":"drain"}`, `{"kind":"request","item":"a","Kind":"drain"}`, `{"kind":"drain","kind":null}`,
	} {
		post("events", "", spelling).is(t, http.StatusForbidden, 0, `line 1: the kind "drain"`)
	}
	coretest.Equal(t, len(r.records(unnamed)), 0)

	for _, kind := range kinds {
		post("full", "", order(kind)).is(t, http.StatusOK, 1, "")
	}
}

func TestTheEventsTokenSendsViewersEvents(t *testing.T) {
	r := newRig(t, Config{})
	r.guarded()("events", "", `{"item":"a"}
{"kind":"drain","kind":"request","item":"b"}
{"kind":"start","item":"c","session":"1"}
{"kind":"end","session":"1"}
{"kind":"flow","link":"origin>a"}`).is(t, http.StatusOK, 5, "")
	coretest.List(t, r.counted(unnamed), "a", "b", "c")
	for _, record := range r.records(unnamed) {
		coretest.Equal(t, bytes.Contains(record.Value, []byte("drain")), false)
	}
}
