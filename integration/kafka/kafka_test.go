//go:build integration

// Package kafka_test runs Foresite on Apache Kafka, beside other people's clients. All requests are synthetic.
package kafka_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

// brokers are shared by all cases, each of which has a prefix of its own.
type brokers struct {
	kafka *harness.Kafka
	nats  *harness.NATS
}

func TestApacheKafka(t *testing.T) {
	harness.Foresite(t)
	b := brokers{harness.StartKafka(t), harness.StartNATS(t, 3)}
	for name, run := range map[string]func(*testing.T){
		"ReplayEqualsBacktest":       b.replayEqualsBacktest,
		"BacktestReproducesALiveRun": b.backtestReproducesALiveRun,
		"BacktestReadsARange":        b.backtestReadsARange,
		"Retention":                  b.retention,
		"Kcat":                       b.kcat,
		"ExampleConsumers":           b.exampleConsumers,
		"Transactions":               b.transactions,
		"Refusals":                   b.refusals,
		"KafkaSecurity":              b.kafkaSecurity,
		"NATSSecurity":               b.natsSecurity,
		"HTTPSecurity":               b.httpSecurity,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(t)
		})
	}
}

// day is the start of 15 November 2023, when every trace here begins.
const day = 1_700_006_400

func ring(t *testing.T) string { return checkout.Path(t, "examples", "topologies", "ring.yaml") }

// deploy serves the region "ring", whose clock only its events move.
func (b brokers) deploy(t *testing.T, settings ...string) *harness.Deployment {
	d := harness.Deploy(t, b.kafka.Addr, b.nats.URL, "topology="+ring(t), "idle-tick=0s", "nats-max-bytes=64MiB")
	d.Set(settings...)
	return d
}

func foresite(t *testing.T, args ...string) string {
	t.Helper()
	return harness.Run(t, append([]string{harness.Foresite(t)}, args...)...)
}

// generate writes three days of requests, which ask for more than the ring can hold.
func generate(t *testing.T) (path string, requests int) {
	t.Helper()
	text := foresite(t, "generate", "--start", fmt.Sprint(day), "--days", "3", "--per-day", "1500")
	return harness.WriteFile(t, "trace.csv", text), strings.Count(text, "\n") - 1
}

// decide runs backtest or replay, and returns what it printed and its decision log.
func decide(t *testing.T, command harness.Command) (printed harness.Result, decisions string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "decisions.csv")
	command.Args = append(command.Args, "--json", "--decisions", path)
	printed = command.Try(t)
	if printed.Status != 0 {
		t.Fatalf("%q: exit status %d\n%s", command.Args, printed.Status, printed.Stderr)
	}
	return printed, harness.ReadFile(t, path)
}

func wantSameLines(t *testing.T, what, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s: line %d is %q, want %q", what, i+1, gotLines[i], wantLines[i])
		}
	}
	if got != want {
		t.Fatalf("%s: %d lines, want %d", what, len(gotLines), len(wantLines))
	}
}

// wantRefusal runs a command that must fail for a stated reason, and keep the password to itself.
func wantRefusal(t *testing.T, command harness.Command, reason string) {
	t.Helper()
	result := command.Try(t)
	if result.Status == 0 || !strings.Contains(result.Stderr, reason) || strings.Contains(result.Stderr, harness.Password) {
		t.Errorf("%q: exit status %d, want a failure that says %q and no password:\n%s", command.Args[1:], result.Status, reason, result.Stderr)
	}
}

// request is an event for the ring, that many seconds into the day.
func request(second int, item string) string {
	return fmt.Sprintf(`{"time":%d,"site":"v1","item":%q,"size":1000}`, day+second, item)
}
