//go:build integration

package kafka_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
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
