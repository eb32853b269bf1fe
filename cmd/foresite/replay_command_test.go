package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// treeTopology is relative, since command lines are split at spaces and a checkout's path may have some.
func treeTopology(t *testing.T) string {
	t.Helper()
	path, err := filepath.Rel(checkout.Path(t, "cmd/foresite"), checkout.Path(t, "examples/topologies/tree.yaml"))
	coretest.Must(t, err)
	return path
}

// smallCableTrace writes a few days of synthetic sessions, enough for the daily policies to act.
func smallCableTrace(t *testing.T, size string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.csv")
	coretest.Must(t, os.WriteFile(path, []byte(outputOf(t, "", "generate "+size)), 0o600))
	return path
}

func decisionsOf(t *testing.T, line string, more ...string) (log []byte, totals result.Result) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "decisions.csv")
	var report result.Report
	coretest.Must(t, json.Unmarshal([]byte(outputOf(t, "", line, append(more, "--json", "--decisions", path)...)), &report))
	log, err := os.ReadFile(path)
	coretest.Must(t, err)
	return log, report.Results[0]
}

func checkReplayEqualsBacktest(t *testing.T, trace, flags string, brokers ...string) {
	t.Helper()
	want, wantTotals := decisionsOf(t, "backtest "+flags, trace)
	got, gotTotals := decisionsOf(t, "replay "+flags, append(brokers, trace)...)
	if !bytes.Contains(want, []byte(",evict,")) || !bytes.Contains(want, []byte(",hit,")) {
		t.Error("the trace is too small to tell: it has no eviction, or no hit")
	}
	if !bytes.Equal(got, want) {
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		t.Errorf("the logs part at byte %d: %.80q and %.80q", same, got[same:], want[same:])
	}
	if !reflect.DeepEqual(gotTotals, wantTotals) {
		t.Errorf("replay gives\n%+v\nand backtest\n%+v", gotTotals, wantTotals)
	}
}

func TestReplayDecidesAsTheBacktestDoes(t *testing.T) {
	trace := smallCableTrace(t, "--days 4 --items 150 --per-day 400")
	cases := []string{"--policy lru:admit=nhit:n=2", "--policy lru:pool=hashed", "--policy auto:objective=links", "--policy auto:write-budget=0.2:fill-window=2-6"}
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Clairvoyant {
			cases = append(cases, "--warmup 24h --policy "+definition.Name)
		}
	}
	for _, name := range []string{"lru", "pbc", "spa", "nac", "auto"} {
		cases = append(cases, "--capacity 20GB --topology "+treeTopology(t)+" --policy "+name, "--segment 10m --policy "+name)
	}
	if testing.Short() { // for the race detector: the policies differ only in code without goroutines
		cases = []string{"--policy lru", "--policy auto"}
	}
	for _, flags := range cases {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			checkReplayEqualsBacktest(t, trace, flags)
		})
	}
}

func TestReplayKeepsAwkwardNamesAndSortsItsInput(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "trace.csv")
	coretest.Must(t, os.WriteFile(trace, []byte(`time,item,site,size
9,"a,""b""",n.* 1,2
0,<é>\,süd,2
0,<é>\,süd,2
5,=1+1,süd,2
7,"two
lines",n.* 1,1
2000000,"a,""b""",süd,2
`), 0o600))
	checkReplayEqualsBacktest(t, trace, "--policy lru --capacity 2")
}

func TestReplayOnGivenBrokersLeavesNothingBehindUnlessTold(t *testing.T) {
	_, broker := bustest.Kafka(t)
	_, server := bustest.NATS(t)
	brokers := []string{"--kafka", broker.Config.Brokers[0], "--nats", server.Config.Servers[0], "--prefix", "trial"}
	trace := smallCableTrace(t, "--days 1 --items 100 --per-day 500")
	checkReplayEqualsBacktest(t, trace, "--policy lru", brokers...)
	fresh := &kafka.Transport{} // one that was open earlier would answer from its cache
	defer fresh.CloseIdleConnections()
	found, err := (&kafka.Client{Addr: kafka.TCP(broker.Config.Brokers...), Transport: fresh}).Metadata(t.Context(), &kafka.MetadataRequest{})
	coretest.Must(t, err)
	for _, topic := range found.Topics {
		if strings.HasPrefix(topic.Name, "trial") {
			t.Errorf("the topic %s is left", topic.Name)
		}
	}

	// nac waits for the forecaster hour by hour, so the first forecast is out before the replay can end.
	checkReplayEqualsBacktest(t, trace, "--policy nac", append(brokers, "--keep")...)
	if status, out, errs := pipeThrough(t, "", "tail demand --exit -n 1", brokers...); status != exitDone || !strings.Contains(out, `"level":"region"`) {
		t.Errorf("the demand that a replay has kept: status %d with %q and %q", status, out, errs)
	}
	if status, _, errs := pipeThrough(t, "", "replay --keep", append(brokers, trace)...); status != exitFailed || !strings.Contains(errs, `"trial" is in use`) {
		t.Errorf("a second replay under one prefix: status %d with %q", status, errs)
	}
}

func TestReplayRefusals(t *testing.T) {
	for _, c := range []struct {
		line, in, cause string
		status          int
	}{
		{"replay", "", "name a file", exitUsage},
		{"replay - --policy lru,nac", "", "one policy", exitUsage},
		{"replay - --policy belady", "", "future", exitUsage},
		{"replay - --prefix a.b", "", "prefix", exitUsage},
		{"replay - --topology " + treeTopology(t), "time,item,site\n1,a,v1\n2,a,v9\n", `standard input: line 3: unknown site "v9"`, exitFailed},
		{"replay - --segment 5m", "time,item\n1,a\n", "line 2: segments need a bitrate", exitFailed},
		{"demo --policy oracle", "", "future", exitUsage},
	} {
		if status, out, errs := pipeThrough(t, c.in, c.line); status != c.status || out != "" || !strings.Contains(errs, c.cause) {
			t.Errorf("%s: status %d with %q and %q", c.line, status, out, errs)
		}
	}
}

// interruptingScreen is a terminal whose user presses Ctrl-C on seeing a word.
type interruptingScreen struct {
	word      string
	interrupt context.CancelFunc
}

func (s interruptingScreen) Write(text []byte) (int, error) {
	if bytes.Contains(text, []byte(s.word)) {
		s.interrupt()
	}
	return len(text), nil
}

func TestReplayShowsProgressAndLeavesNoLogWhenInterrupted(t *testing.T) {
	trace := smallCableTrace(t, "--days 4 --items 150 --per-day 400")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var out strings.Builder
	folder := t.TempDir()
	status := run(ctx, []string{"replay", trace, "--decisions", filepath.Join(folder, "log.csv")},
		&console{out: &out, err: interruptingScreen{"replaying", interrupt}, terminal: true})
	if left, _ := os.ReadDir(folder); status != exitFailed || out.Len() > 0 || len(left) > 0 {
		t.Errorf("status %d with %q, and the files %v", status, out.String(), left)
	}
}

func TestDemoPrintsTheSavingOverLRU(t *testing.T) {
	if testing.Short() {
		t.Skip("two weeks of requests take minutes under the race detector")
	}
	out := outputOf(t, "", "demo")
	for _, word := range []string{"Miss traffic", "Link traffic", "Bottleneck", "Writes", "Hit ratio", "\nlru "} {
		if !strings.Contains(out, word) {
			t.Errorf("no %q in\n%s", word, out)
		}
	}
	if _, row, _ := strings.Cut(out, "\nauto "); !strings.Contains(strings.SplitN(row, "\n", 2)[0], " -") {
		t.Errorf("auto saves nothing in\n%s", out)
	}
}
