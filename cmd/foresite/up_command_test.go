package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// daemon is a command that runs until it is stopped.
type daemon struct {
	t                *testing.T
	url, kafka, nats string
	// stop is SIGTERM, and checks the exit status.
	stop func()
}

// startDaemon returns once the command has printed a line that matches started.
func startDaemon(t *testing.T, started, line string, more ...string) *daemon {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	printed, screen := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(ctx, append(strings.Fields(line+" --listen 127.0.0.1:0"), more...), &console{out: screen, err: screen})
		_ = screen.Close()
	}()
	var text strings.Builder
	for lines := bufio.NewScanner(printed); !strings.Contains(text.String(), started) && lines.Scan(); {
		text.WriteString(lines.Text() + "\n")
	}
	go func() { _, _ = io.Copy(io.Discard, printed) }()
	d := &daemon{t: t, url: regexp.MustCompile(`http://[0-9.:]+`).FindString(text.String())}
	d.stop = sync.OnceFunc(func() { cancel(); coretest.Equal(t, <-status, exitDone) })
	t.Cleanup(d.stop)
	if !strings.Contains(text.String(), started) {
		t.Fatalf("%s did not start:\n%s", line, &text)
	}
	if found := regexp.MustCompile(`Kafka +(\S+)\nNATS +(\S+)`).FindStringSubmatch(text.String()); found != nil {
		d.kafka, d.nats = found[1], found[2]
	}
	return d
}

func startUp(t *testing.T, more ...string) *daemon {
	t.Helper()
	return startDaemon(t, "\nNATS ", "up --kafka-port 0 --nats-port 0 --nats-max-bytes 16MiB", more...)
}

// call returns the status and the body, as in "200 ok".
func (d *daemon) call(method, path, body string) string {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.url+path, strings.NewReader(body))
	coretest.Must(d.t, err)
	response, err := http.DefaultClient.Do(request)
	coretest.Must(d.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	coretest.Must(d.t, err)
	return fmt.Sprint(response.StatusCode, " ", string(text))
}

func (d *daemon) await(path, want string) {
	d.t.Helper()
	deadline, poll := time.After(time.Minute), time.Tick(25*time.Millisecond)
	for got := d.call("GET", path, ""); !strings.Contains(got, want); got = d.call("GET", path, "") {
		select {
		case <-poll:
		case <-deadline:
			d.t.Fatalf("%s lacks %q:\n%.2000s", path, want, got)
		}
	}
}

func TestUpServesEverythingOnOnePortAndResumesFromItsData(t *testing.T) {
	const event, lookup = `{"id":"1","site":"v1","item":"<b>film","size":1000}`, "/v1/lookup?site=v2&item=%3Cb%3Efilm"
	data := t.TempDir()
	up := startUp(t, "--data", data)
	coretest.Equal(t, up.call("GET", "/readyz", ""), "200 ok\n")
	coretest.Equal(t, up.call("POST", "/v1/events", event), "200 {\"accepted\":1}\n")
	up.await(lookup, `"path":"v1>v2"`)
	up.await("/", "&lt;b&gt;film")
	if status, _, errs := pipeThrough(t, "", "up --listen 127.0.0.1:0 --data", data); status != exitFailed || !strings.Contains(errs, "in use") {
		t.Errorf("a second up on the folder: status %d with %q", status, errs)
	}
	up.stop()

	up = startUp(t, "--data", data)
	if got := up.call("GET", lookup, ""); !strings.Contains(got, `"path":"v1>v2"`) {
		t.Errorf("after a restart the lookup gives %s", got)
	}
	up.call("POST", "/v1/events", event)
	up.await("/metrics", `foresite_events_total{outcome="duplicate",region="default",service="placer"} 1`)
}

func TestUpShowsEveryMetricThatTheAlertsAndTheDashboardUse(t *testing.T) {
	up := startUp(t, "--topology", pricedTopology(t))
	var events strings.Builder
	for minute := int64(0); minute < 30*60; minute += 10 {
		fmt.Fprintf(&events, `{"time":%d,"site":"v1","item":"a"}`+"\n", coretest.At(0, 0, minute))
	}
	up.call("POST", "/v1/events", events.String()+`{"kind":"flow","link":"origin>v1","flows":1,"bytes":1}`)
	for _, file := range []string{"alerts.yaml", "dashboard.json"} {
		text := checkout.Read(t, "deploy/k8s/monitoring", file)
		for _, name := range regexp.MustCompile(`foresite_[a-z_]+`).FindAllString(text, -1) {
			if !strings.HasPrefix(name, "foresite_node_") {
				up.await("/metrics", "\n"+name)
			}
		}
	}
}

func TestABacktestOfALiveRunsTopicMakesItsDecisions(t *testing.T) {
	trace := smallCableTrace(t, "--days 2 --items 400 --per-day 600")
	up := startUp(t, "--topology", treeTopology(t), "--policy", "nac")
	outputOf(t, "", "ingest --region tree --kafka "+up.kafka, trace)
	coretest.Equal(t, up.call("POST", "/v1/events", `{"kind":"drain","site":"east"}
{"source":"node-1","seq":1,"site":"v1","item":"late","time":5}`), "200 {\"accepted\":2}\n")
	log, _ := decisionsOf(t, "backtest --policy nac --kafka "+up.kafka, "--topology", treeTopology(t))

	conn, err := bus.ConnectNATS(t.Context(), bus.NATSConfig{Servers: []string{up.nats}}, zerolog.Nop())
	coretest.Must(t, err)
	defer conn.Close()
	streams, err := jetstream.Open(t.Context(), conn, schemas.DefaultNames, jetstream.Config{}, zerolog.Nop())
	coretest.Must(t, err)
	tables := jetstream.FollowTables(streams, schemas.DecisionTable, "tree", jetstream.Place{})
	defer tables.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	live := "time,op,site,item,path,group\n"
	for !strings.Contains(live, ",v1,late,") {
		batch, err := tables.Next(ctx)
		coretest.Must(t, err)
		for _, row := range batch.Rows {
			if row.Item != "" {
				live += fmt.Sprintf("%d,%s,%s,%s,%s,\n", row.Time, row.Op, row.Site, row.Item, row.Path)
			}
		}
	}
	if string(log) != live {
		t.Errorf("the backtest ends in %q, and the live run in %q", log[len(log)-150:], live[len(live)-150:])
	}
}

func TestServicesTakeTheirFlagsFromTheEnvironment(t *testing.T) {
	client, broker := bustest.Kafka(t)
	_, server := bustest.NATS(t)
	for name, value := range map[string]string{
		"KAFKA": broker.Config.Brokers[0], "NATS": server.Config.Servers[0], "TOPOLOGY": treeTopology(t), "POLICY": "pbc:csf=10",
		"SHADOW": "true", "SESSION_TIMEOUT": "2s", "NATS_MAX_BYTES": "16MiB", "FORECAST_EVERY": "1h", "TOKEN": "open-sesame",
	} {
		t.Setenv("FORESITE_"+name, value)
	}
	services := map[string]*daemon{}
	for _, name := range []string{"forecaster", "placer", "router"} {
		services[name] = startDaemon(t, "listening", name)
	}
	_, err := bustest.Topic(t, client, schemas.DefaultNames.EventsTopic()).Produce(t.Context(), "tree", bus.Record{Value: []byte(`{"site":"v1","item":"a"}`)})
	coretest.Must(t, err)
	for name, service := range services {
		service.await("/readyz", "200 ok")
		service.await("/metrics", fmt.Sprintf(`foresite_region_offset{region="tree",service=%q} 0`, name))
	}
	services["placer"].await("/metrics", `foresite_shadow{region="tree",service="placer"} 1`)
	services["router"].await("/", "401 ")

	server.Close()
	services["placer"].await("/readyz", "503 nats")
	coretest.Equal(t, services["placer"].call("GET", "/healthz", ""), "200 ok\n")
	coretest.Equal(t, services["router"].call("GET", "/readyz", ""), "200 ok\n")
}

func TestServiceRefusals(t *testing.T) {
	given := " --listen 127.0.0.1:0 --topology " + treeTopology(t)
	for line, cause := range map[string]string{
		"placer":                                    "--topology",
		"placer" + given:                            "--kafka",
		"router --policy belady" + given:            "future",
		"router --max-items 0" + given:              "--max-items",
		"router --events-of a.b" + given:            "prefix",
		"forecaster --forecast-every 90s" + given:   "whole minutes",
		"forecaster --nats-max-bytes 1KB" + given:   "8MiB",
		"up --policy nac:unheard-of=1" + given:      "unheard-of",
		"up --checkpoint-every=-1s" + given:         "negative",
		"up --events-of live --prefix beta" + given: "--events-of",
	} {
		if status, _, errs := pipeThrough(t, "", line); status != exitUsage || !strings.Contains(errs, cause) {
			t.Errorf("%s: status %d with %q", line, status, errs)
		}
	}
}
