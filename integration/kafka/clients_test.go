//go:build integration

package kafka_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/schemas"
)

func (b brokers) runKcat(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	return harness.Command{Args: append([]string{harness.Need(t, "kcat"), "-b", b.kafka.Addr}, args...), Stdin: stdin}.Run(t)
}

func (b brokers) kcat(t *testing.T) {
	d := b.deploy(t, "policy=lru")
	const partitions = 8
	events := b.kafka.Events(d, partitions)
	services := d.StartAll("forecaster", "placer")
	home := events.Partition("ring")
	send := func(lines string, args ...string) {
		t.Helper()
		b.runKcat(t, lines+"\n", append([]string{"-P", "-t", events.Name}, args...)...)
	}
	keyed := []string{"-k", "ring", "-X", "partitioner=murmur2_random"}

	// librdkafka leaves a batch as it is if packing would not shrink it, hence a hundred lines each.
	codecs := []string{"none", "gzip", "snappy", "lz4", "zstd"}
	for _, codec := range codecs {
		send(strings.Repeat(request(0, codec)+"\n", 100), append(keyed, "-z", codec)...)
	}
	sent := 100 * len(codecs)
	if got := b.runKcat(t, "", "-C", "-e", "-t", events.Name, "-f", "%p\n"); got != strings.Repeat(fmt.Sprintln(home), sent) {
		t.Errorf("Java's partitioner and ours disagree: ours chose %d, and kcat %q", home, strings.Fields(got)[0])
	}
	send("not JSON\n"+`{"site":"nowhere","item":"film"}`, keyed...)
	elsewhere := fmt.Sprint((home + 1) % partitions)
	send(request(1, "misplaced"), "-k", "ring", "-p", elsewhere)
	send(request(1, "keyless"), "-p", elsewhere)

	for _, service := range services {
		service.AwaitMetric(float64(sent+2), "foresite_events_total", "outcome", "accepted")
		service.AwaitMetric(2, "foresite_events_total", "outcome", "rejected")
	}
	var filled []string
	for _, row := range harness.Tail[schemas.Decision](d, "decisions") {
		if row.Op == schemas.OpFill {
			filled = append(filled, row.Item)
		}
	}
	if want := slices.Concat(codecs, []string{"misplaced", "keyless"}); !slices.Equal(filled, want) {
		t.Errorf("the placer filled %q, want %q", filled, want)
	}
	letters := harness.Tail[schemas.DeadLetter](d, "dead-letters")
	if len(letters) != 2 || letters[0].Message != "not JSON" || letters[0].Offset != int64(sent) || !strings.Contains(letters[1].Reason, "nowhere") {
		t.Errorf("the dead letters are %+v", letters)
	}
}

// exampleConsumers wants both examples to name the title that has all the demand, from a snapshot that was
// published before they started, and to get past a message that is no forecast.
func (b brokers) exampleConsumers(t *testing.T) {
	python := harness.Need(t, "python3")
	harness.NeedCommand(t, "confluent-kafka and pyarrow", python, "-c", "import confluent_kafka, pyarrow")
	d := b.deploy(t)
	events, forecasts := b.kafka.Events(d, 1), d.Names.ForecastsTopic()
	b.runKcat(t, "no forecast\n", "-P", "-t", forecasts)
	const title, minutes = "Amélie, 100% \"fabuleux\"", 3 * 60
	var lines []string
	for minute := range minutes + 1 {
		lines = append(lines, request(60*minute, title))
	}
	b.runKcat(t, strings.Join(lines, "\n"), "-P", "-t", events.Name, "-k", "ring")
	forecaster := d.StartAll("forecaster")[0]

	var requests float64
	forecaster.Await("the last snapshot", func() error {
		requests = 0
		for _, row := range harness.Tail[schemas.Forecast](d, "forecasts") {
			if row.Kind == schemas.ForecastDemand && row.Time == day+60*minutes {
				requests += float64(row.Value)
			}
		}
		if requests == 0 {
			return fmt.Errorf("none expects a request after minute %d", minutes)
		}
		return nil
	})
	want := fmt.Sprintf(`"ring" at %d: %.1f requests, most for %q at "v1"; busiest link`, day+60*minutes, requests, title)
	for name, program := range map[string][]string{
		"go":     {harness.Build(t, "example", "example.com/foresite/examples/go")},
		"python": {python, checkout.Path(t, "examples", "python", "forecasts.py")},
	} {
		example := harness.Start(t, name, append(program, "--brokers", b.kafka.Addr, "--topic", forecasts, "--group", name)...)
		example.AwaitLog(want)
		example.AwaitLog("skipping offset 0 of partition 0")
		if status := example.Stop(); status != 0 {
			t.Errorf("the %s example exited with status %d on SIGTERM", name, status)
		}
	}
}
