//go:build integration

package kafka_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/schemas"
)

func totals(t *testing.T, printed harness.Result) traffic.Totals {
	t.Helper()
	var report struct{ Results []traffic.Totals }
	harness.Check(t, json.Unmarshal([]byte(printed.Stdout), &report))
	return report.Results[0]
}

func (b brokers) replayEqualsBacktest(t *testing.T) {
	trace, _ := generate(t)
	d := b.deploy(t)
	for _, policy := range []string{"lru", "pbc", "spa", "nac", "auto"} {
		backtest, want := decide(t, d.Command("backtest", trace, "--policy", policy))
		replay, got := decide(t, d.Command("replay", trace, "--policy", policy))
		wantSameLines(t, policy, got, want)
		if got, want := totals(t, replay), totals(t, backtest); got != want || want.Hits == 0 {
			t.Errorf("%s: the replay's totals are %+v, and the backtest's %+v", policy, got, want)
		}
		if policy == "lru" && !strings.Contains(want, ",evict,") {
			t.Error("the trace is too small to fill a site")
		}
	}
	metadata, err := b.kafka.Client().Metadata(t.Context(), &kafka.MetadataRequest{})
	harness.Check(t, err)
	for _, topic := range metadata.Topics {
		if strings.HasPrefix(topic.Name, string(d.Names)+"-") {
			t.Errorf("a replay left the topic %s behind", topic.Name)
		}
	}
}

func (b brokers) backtestReproducesALiveRun(t *testing.T) {
	trace, requests := generate(t)
	d := b.deploy(t, "policy=nac")
	services := d.StartAll("forecaster", "placer")
	d.Run("ingest", trace)
	d.Run("ingest", trace) // counts once
	d.Run("drain", "v2")
	for _, service := range services {
		service.AwaitMetric(float64(requests+1), "foresite_events_total", "outcome", "accepted")
	}
	groups := b.groups(t, d)

	var live strings.Builder
	for _, row := range harness.Tail[schemas.Decision](d, "decisions") {
		if slices.Contains([]schemas.Op{"hit", "stream", "fill", "prefetch", "evict"}, row.Op) {
			fmt.Fprintf(&live, "%d,%s,%s,%s,%s\n", row.Time, row.Op, row.Site, row.Item, row.Path)
		}
	}
	printed, decisions := decide(t, d.Command("backtest", "--region", "ring"))
	var again strings.Builder
	for _, line := range slices.Collect(strings.Lines(decisions))[1:] {
		fmt.Fprintln(&again, line[:strings.LastIndex(line, ",")]) // less the group
	}
	wantSameLines(t, "the backtest against the live run", again.String(), live.String())
	if got := totals(t, printed).Requests; got != int64(requests) || !strings.Contains(printed.Stderr, fmt.Sprint(requests, " duplicates")) {
		t.Errorf("the backtest has %d requests, want %d and as many duplicates:\n%s", got, requests, printed.Stderr)
	}
	if after := b.groups(t, d); len(groups) != len(services) || !slices.Equal(after, groups) {
		t.Errorf("the consumer groups were %q, and after the backtest %q", groups, after)
	}
}

// groups describes the deployment's consumer groups and their members.
func (b brokers) groups(t *testing.T, d *harness.Deployment) (described []string) {
	t.Helper()
	client := b.kafka.Client()
	listed, err := client.ListGroups(t.Context(), &kafka.ListGroupsRequest{})
	harness.Check(t, err)
	for _, group := range listed.Groups {
		if !strings.HasPrefix(group.GroupID, d.Names.Group("")) {
			continue
		}
		answer, err := client.DescribeGroups(t.Context(), &kafka.DescribeGroupsRequest{GroupIDs: []string{group.GroupID}})
		harness.Check(t, err)
		text := group.GroupID + " " + answer.Groups[0].GroupState
		for _, member := range answer.Groups[0].Members {
			text += " " + member.MemberID
		}
		described = append(described, text)
	}
	slices.Sort(described)
	return described
}

// backtestReadsARange wants the second day of the topic to give what that day's rows give as a file.
func (b brokers) backtestReadsARange(t *testing.T) {
	const from, to = day + 24*3600, day + 48*3600
	trace, _ := generate(t)
	rows := slices.DeleteFunc(slices.Collect(strings.Lines(harness.ReadFile(t, trace))), func(line string) bool {
		first, _, _ := strings.Cut(line, ",")
		second, err := strconv.Atoi(first)
		return err == nil && (second < from || second >= to)
	})
	d := b.deploy(t, "policy=lru")
	d.Run("ingest", trace)

	file, want := decide(t, d.Command("backtest", harness.WriteFile(t, "day.csv", strings.Join(rows, ""))))
	topic, got := decide(t, d.Command("backtest", "--region", "ring", "--from", "2023-11-16", "--to", fmt.Sprint(to)))
	wantSameLines(t, "the topic against the file", got, want)
	if got, want := totals(t, topic), totals(t, file); got != want || got.Requests != int64(len(rows)-1) {
		t.Errorf("the topic gives %+v, and the file of %d rows %+v", got, len(rows)-1, want)
	}
	if strings.Contains(topic.Stderr, "retention") {
		t.Errorf("nothing has expired, yet:\n%s", topic.Stderr)
	}
	wantRefusal(t, d.Command("backtest", "--from", "2023-12-01"), "holds no request")
}
