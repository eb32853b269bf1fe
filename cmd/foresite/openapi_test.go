package main

import (
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/testkit/openapitest"
	"example.com/foresite/services/ingest"
)

const (
	postEvents = "POST /v1/events"
	asJSON     = "Content-Type: application/json"
	asLines    = "Content-Type: application/x-ndjson"
	oneEvent   = `{"site":"a","item":"/film.mp4","size":10}`
)

func TestOpenAPIDescribesExactlyWhatIsServed(t *testing.T) {
	d := newDescribed(t)
	brokers := []string{"--kafka", d.kafka, "--nats", d.nats, "--nats-max-bytes", "16MiB"}
	servers := map[string]*server{
		"ingest":        d.start("ingest", "--kafka", d.kafka),
		"forecaster":    d.start("forecaster", brokers...),
		"placer":        d.start("placer", brokers...),
		"router":        d.start("router", brokers...),
		"up":            d.start("up", "--kafka-port", "0", "--nats-port", "0", "--nats-max-bytes", "16MiB"),
		"node":          d.start("node", "--peer-token-file", d.file("peerToken"), "--token-file", d.file("fullToken"), "--peer-streams", "1"),
		"sample-origin": d.start("sample-origin"),
	}
	commands := slices.Sorted(maps.Keys(servers))
	coretest.List(t, listeningCommands(), commands...)
	for _, command := range commands {
		s := servers[command]
		s.awaitText("ok\n", "GET /readyz")
		s.checkRoutes()
		s.checkTokens()
	}
	for _, op := range d.Operations {
		if slices.ContainsFunc(op.ServedBy, func(command string) bool { return servers[command] == nil }) {
			t.Errorf("%s is served by %v", op.ID, op.ServedBy)
		}
	}

	servers["ingest"].tryEvents()
	servers["router"].tryRouter(servers["ingest"])
	servers["node"].tryViewers()
	servers["node"].tryPeers()
	servers["sample-origin"].trySamples()
	d.tryFullQueue()
	d.tryWithoutKafka()
	d.tryCheckedViewers()
	d.trySilentOrigin()
	if unseen := d.Unseen(); len(unseen) > 0 {
		t.Errorf("described, and never answered: %q", unseen)
	}
}

func listeningCommands() (names []string) {
	for _, command := range newParser(new(commandLine), new(console), func() {}).Model.Children {
		if slices.ContainsFunc(command.Flags, func(flag *kong.Flag) bool { return flag.Name == "listen" }) {
			names = append(names, command.Name)
		}
	}
	slices.Sort(names)
	return names
}

// examplePath fills in a path's parameters.
func examplePath(op *openapitest.Operation) string {
	path := strings.NewReplacer("{$}", "", "{region}", "north", "{site}", "a", "{title}", "red", "{file}", "index.m3u8").Replace(op.Path)
	return regexp.MustCompile(`\{.*\}`).ReplaceAllString(path, "film.mp4")
}

// checkRoutes compares the patterns that the command mounted with those described, and tries every method on the path
// of every operation, other commands' too.
func (s *server) checkRoutes() {
	var mounted, want []string
	for _, route := range s.logged(logLine.route) {
		if route != "/" {
			mounted = append(mounted, route)
			continue
		}
		for _, method := range openapitest.Methods { // this handler picks its methods itself
			if method != http.MethodHead && s.send(method+" /film.mp4", "").StatusCode != http.StatusMethodNotAllowed {
				mounted = append(mounted, method+" /{path...}")
			}
		}
	}
	for _, op := range s.Of(s.command) {
		want = append(want, op.Pattern())
	}
	slices.Sort(mounted)
	slices.Sort(want)
	if !slices.Equal(mounted, want) {
		s.t.Errorf("%s mounts\n%q\nand is described with\n%q", s.command, mounted, want)
	}
	for _, op := range s.Operations {
		for _, method := range openapitest.Methods {
			s.send(method+" "+examplePath(op), "")
		}
	}
}

// checkTokens shows each operation each token, and expects a refusal of just those that it does not list.
func (s *server) checkTokens() {
	if s.command == "sample-origin" { // it can have none
		return
	}
	password := "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:fullToken"))
	for _, op := range s.Of(s.command) {
		for scheme, header := range map[string]string{
			"none": "Accept: */*", "fullToken": fullToken, "viewToken": viewToken, "eventsToken": eventsToken, "peerToken": peerToken,
			"password": password, "secondPeerToken": "Foresite-Peer-Token: peerToken",
		} {
			status := s.send(op.Method+" "+examplePath(op), "", header).StatusCode
			if refused := status == http.StatusUnauthorized || status == http.StatusForbidden; refused == op.Takes(scheme) {
				s.t.Errorf("%s answers %s with %d for %s, and is described with %v", s.command, op.ID, status, scheme, op.Security)
			}
		}
	}
}

func (s *server) tryEvents() {
	s.expectOf(oneEvent, 200, postEvents+"?region=north", eventsToken, asJSON, "Idempotency-Key: 1")
	s.expectOf("["+oneEvent+"]", 200, postEvents, eventsToken, asJSON)
	s.expectOf(`{"site":"a","item":"x","when":1}`+"\n{}", 200, postEvents+"?skip-invalid=true", eventsToken, asLines)
	s.expectOf("{}", 400, postEvents, eventsToken, asJSON)
	s.expectOf(strings.Repeat("{}\n", 12)+`{"kind":"drain","site":"a"}`, 403, postEvents, eventsToken, asLines)
	s.expectOf(oneEvent, 415, postEvents, eventsToken, asJSON, "Content-Encoding: br")

	op := s.Find(s.command, s.request(s.t.Context(), postEvents, nil))
	coretest.Equal(s.t, op.Body.MaxBytes, ingest.MaxBodyBytes)
	array := func(events int) string {
		return "[" + strings.Repeat(`{"kind":"tick"},`, events-1) + `{"kind":"tick"}]`
	}
	coretest.Must(s.t, s.CheckRequestBody(op, []byte(array(ingest.MaxEvents))))
	coretest.Fails(s.t, s.CheckRequestBody(op, []byte(array(ingest.MaxEvents+1))), "maxItems")
	s.expectOf(array(ingest.MaxEvents+1), 413, postEvents, fullToken, asJSON)
}

// tryRouter fills every list of the status first.
func (s *server) tryRouter(events *server) {
	events.expectOf(oneEvent+`
{"kind":"pin","item":"/film.mp4"}
{"kind":"announce","item":"/next.mp4","requests":5}
{"kind":"withdraw","item":"/blocked.mp4","block":true}`, 200, postEvents, fullToken, asLines)
	s.awaitText(`"block":true`, "GET /v1/status?region=north", viewToken)
	s.expect(200, "GET /?region=north", viewToken)
	s.expect(404, "GET /?region=south", viewToken)
	s.expect(404, "GET /v1/status?region=south", viewToken)
	s.expect(200, "GET /v1/lookup?region=north&site=b&item=/film.mp4&redirect=false", viewToken)
	s.expect(302, "GET /v1/lookup?site=b&item=/film.mp4&redirect", viewToken)
	s.expect(400, "GET /v1/lookup?site=b", viewToken)
	s.expect(404, "GET /v1/lookup?site=z&item=x", viewToken)
	s.expect(302, "GET /v1/play/north/b/vod/film.mp4?token=1")
	s.expect(400, "GET /v1/play/north/b/"+strings.Repeat("x", 4096))
	s.expect(404, "GET /v1/play/south/b/film.mp4")
	s.expect(200, "GET /metrics", "Accept: application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited")
}

func (s *server) tryViewers() {
	s.expect(200, "GET /film.mp4")
	s.expect(206, "GET /film.mp4", "Range: bytes=0-1,5-6")
	s.expect(304, "GET /film.mp4", `If-None-Match: "1"`)
	s.expect(412, "GET /film.mp4", `If-Match: "2"`)
	s.expect(416, "GET /film.mp4", "Range: bytes=10-")
	s.awaitText("withdrawn", "GET /blocked.mp4")
	for _, method := range []string{http.MethodGet, http.MethodOptions} {
		s.expect(200, method+" /"+strings.Repeat("x", 4084))
		s.expect(400, method+" /"+strings.Repeat("x", 4085))
		s.expect(403, method+" /blocked.mp4")
		s.expect(410, method+" /gone.mp4")
		s.expect(502, method+" /broken.mp4")
	}
}

func (s *server) tryPeers() {
	const peer = "GET /_foresite/peer?item="
	// The node has one stream for peers, which it may free a moment after its answer.
	expect := func(status int, line string, headers ...string) {
		s.t.Helper()
		s.await(fmt.Sprint(line, " to give ", status), func() bool { return s.send(line, "", append(headers, peerToken)...).StatusCode == status })
	}
	expect(200, peer+"/film.mp4&via=origin>a&bypass=b&scheduled")
	expect(206, peer+"/film.mp4&via=origin>a", "Range: bytes=2-3")
	expect(404, peer+"/other.mp4")
	expect(410, peer+"/gone.mp4&via=origin>a", "Foresite-Protocol: 2")
	s.await("a transfer that hangs", func() bool {
		s.t.Cleanup(s.hold(peer+"/hang.mp4&via=origin>a", nil, peerToken))
		return len(s.hanging) > 0
	})
	expect(503, peer+"/film.mp4")
}

func (s *server) trySamples() {
	s.expect(200, "GET /vod/red/seg0.ts")
	s.expect(206, "GET /vod/red/seg0.ts", "Range: bytes=0-9")
	s.expect(404, "GET /vod/pink/seg0.ts")
}

func (d *described) tryFullQueue() {
	s := d.start("ingest", "--kafka", d.kafka, "--queue", "1MiB")
	s.awaitText("ok\n", "GET /readyz")
	// A body takes four times its size of the queue, so these two do not fit together.
	body := strings.Repeat(" ", 160<<10)
	unfinished, sender := io.Pipe()
	defer func() { _ = sender.Close() }()
	defer s.hold(postEvents, unfinished, fullToken)()
	_, err := io.WriteString(sender, body+strings.Repeat(" ", 8<<10)) // the rest pushes it through the client's buffer
	coretest.Must(d.t, err)
	s.awaitText(fmt.Sprint("ingest_queue_bytes ", 4*len(body)), "GET /metrics")
	s.expectOf(body, 429, postEvents, fullToken, asLines)
}

func (d *described) tryWithoutKafka() {
	d.start("ingest", "--kafka", d.silent).expectOf(oneEvent, 503, postEvents, fullToken, asJSON)
	router := d.start("router", "--kafka", d.silent, "--nats", d.nats)
	d.await("the router's routes", func() bool { return len(router.logged(logLine.route)) == len(d.Of("router")) })
	router.expect(200, "GET /", viewToken)
	for _, path := range []string{"/readyz", "/v1/status", "/v1/lookup?site=a&item=x", "/v1/play/north/a/x"} {
		router.expect(503, "GET "+path, viewToken)
	}
}

func (d *described) tryCheckedViewers() {
	s := d.start("node", "--prefix", "checked", "--auth-url", d.origin+"/auth", "--auth-timeout", "1m")
	for verdict, status := range map[int]int{200: 200, 401: 401, 403: 403, 500: 503} {
		s.expect(status, "GET /film.mp4", fmt.Sprint("Cookie: status=", verdict))
	}
	s.expect(403, "GET /_foresite/peer?item=/film.mp4")
}

func (d *described) trySilentOrigin() {
	s := d.start("node", "--prefix", "hasty", "--origin-timeout", "50ms")
	s.expect(504, "GET /hang.mp4")
	s.expect(504, "OPTIONS /hang.mp4")
}
