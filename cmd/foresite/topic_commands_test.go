package main

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
)

// useKafka names a new embedded broker in the environment.
func useKafka(t *testing.T) *bus.EmbeddedKafka {
	_, broker := bustest.Kafka(t)
	t.Setenv("FORESITE_KAFKA", broker.Config.Brokers[0])
	return broker
}

func TestAnIngestedTraceBacktestsFromItsTopicWithoutAConsumerGroup(t *testing.T) {
	enterFolderOf(t, twoFilms)
	groups := useKafka(t).Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.FindCoordinator, kmsg.JoinGroup, kmsg.OffsetCommit}, Observe: true, Count: -1})
	outputOf(t, "", "ingest trace.csv --region metro")
	outputOf(t, twoFilms, "ingest - --region metro")
	coretest.Equal(t, strings.Count(outputOf(t, "", "tail events --exit --site b"), `"item":"x"`), 2)
	for _, events := range []string{"all", "requests"} {
		outputOf(t, "", "backtest --region metro --topology net.json --policy lru --decisions out.csv --events "+events)
		coretest.Equal(t, contentOf(t, "out.csv"), twoFilmsByLRU)
	}
	outputOf(t, "", "backtest --from 110 --to 1970-01-01T00:02:00Z --region metro --topology net.json --policy lru --decisions out.csv")
	coretest.Equal(t, contentOf(t, "out.csv"), "time,op,site,item,path,group\n110,fill,a,y,origin>a,\n")
	coretest.Equal(t, groups.Hits(), 0)
}

func TestATopicBacktestOfRequestsEqualsThatOfTheFile(t *testing.T) {
	useKafka(t)
	trace := smallCableTrace(t, "--days 3 --items 200 --per-day 1000")
	outputOf(t, "", "ingest", trace)
	const line = "backtest --json --policy lru,nac,belady --warmup 24h"
	coretest.Equal(t, outputOf(t, "", line), outputOf(t, "", line, trace))
}

func TestFollowingResumesWithoutBeingToldWhereToKeepItsPlace(t *testing.T) {
	enterFolderOf(t, "")
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	useKafka(t)
	for _, c := range []struct{ log, lines string }{{"time,item\n1,a\n", "1"}, {"time,item\n1,a\n2,b\n", "2"}} {
		coretest.Must(t, os.WriteFile("trace.csv", []byte(c.log), 0o600))
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan int)
		go func() {
			ended <- run(ctx, []string{"ingest", "--follow", "trace.csv"}, &console{out: io.Discard, err: io.Discard})
		}()
		outputOf(t, "", "tail events -n "+c.lines)
		stop()
		coretest.Equal(t, <-ended, exitDone)
	}
	coretest.Equal(t, strings.Count(outputOf(t, "", "tail events --exit"), "\n"), 2)
}

func TestKafkaSecurityComesFromTheEnvironmentAndStaysOutOfTheOutput(t *testing.T) {
	certificate := certtest.New(t)
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.TLS(certificate.TLS), kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-512", "ops", "sesame"))
	coretest.Must(t, err)
	defer broker.Close()
	for name, value := range map[string]string{
		"": broker.Config.Brokers[0], "_CA": certificate.CertFile, "_SASL": "scram-sha-512", "_USER": "ops", "_PASSWORD": "sesame",
	} {
		t.Setenv("FORESITE_KAFKA"+name, value)
	}
	for _, line := range []string{"ingest - --log-level debug", "tail events --exit", "ingest --help"} {
		if status, out, errs := pipeThrough(t, twoFilms, line); status != exitDone || out+errs == "" || strings.Contains(out+errs, "sesame") {
			t.Errorf("%s: status %d with %s%s", line, status, out, errs)
		}
	}
}

func TestTopicCommandRefusals(t *testing.T) {
	enterFolderOf(t, twoFilms)
	useKafka(t)
	t.Setenv("FORESITE_TOKEN", "")
	t.Setenv("FORESITE_NATS", "")
	for _, c := range []struct {
		line, cause string
		status      int
	}{
		{"ingest --listen 0.0.0.0:0", "needs a token", exitUsage},
		{"ingest --listen 0 --token-file missing", "--token-file", exitFailed},
		{"ingest --listen 0 --tls-cert net.json", "go together", exitFailed},
		{"ingest trace.csv --state s", "--state needs --follow", exitUsage},
		{"ingest trace.csv --queue 1KB", "at least 1MiB", exitUsage},
		{"ingest trace.csv --prefix a.b", "letters, digits or hyphens", exitUsage},
		{"ingest trace.csv --kafka-partitions 0", "--kafka-partitions", exitUsage},
		{"ingest trace.csv --kafka-retention 5ms", "--kafka-retention", exitUsage},
		{"ingest trace.csv --kafka-replicas=-2", "--kafka-replicas", exitUsage},
		{"ingest trace.csv --topology net.json --region mars", `unknown region "mars"`, exitFailed},
		{"ingest - --topology net.json", "give one with --site", exitFailed},
		{"tail gossip", "is none of", exitUsage},
		{"tail events --from soon", "not a time", exitUsage},
		{"tail commands", "--nats", exitUsage},
		{"backtest trace.csv --from 1d", "no files", exitUsage},
		{"backtest --from 1d --to 2d", "must be after", exitUsage},
		{"backtest --events all", "needs --topology", exitUsage},
		{"backtest --region metro", "holds no request", exitFailed},
	} {
		if status, out, errs := pipeThrough(t, "time,item\n1,a\n", c.line); status != c.status || out != "" || !strings.Contains(errs, c.cause) {
			t.Errorf("%s: status %d with %q and %q", c.line, status, out, errs)
		}
	}
}

func TestEveryFormOfAMoment(t *testing.T) {
	now := time.Unix(coretest.Midnight, 0)
	for text, want := range map[string]int64{
		"1767323045": 1767323045, "2026-01-02T04:04:05+01:00": 1767323045, "2026-01-02 03:04": 1767323040, "2026-01-02": 1767312000,
		"90m": coretest.Midnight - 5400, "-1.5d": coretest.Midnight - 36*3600,
	} {
		got, err := parseMoment("from", text, now)
		coretest.Must(t, err)
		coretest.Equal(t, got.Unix(), want)
	}
	_, err := parseMoment("from", "20260102", now)
	coretest.Fails(t, err, "2026-01-02")
}
