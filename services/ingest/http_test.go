package ingest

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

const (
	unnamed = topology.DefaultRegion
	gzipped = "Content-Encoding: gzip"
)

func zip(text string) string {
	var out bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = writer.Write([]byte(text))
	_ = writer.Close()
	return out.String()
}

func TestEveryFormOfBodyIsInKafkaWhenItIsAcknowledged(t *testing.T) {
	r := newRig(t, Config{})
	r.post("", "\ufeff{\"item\":\"a\"}\r\n\r\n {\"item\": \"b\", \"player\": 7}").is(t, http.StatusOK, 2, "")
	r.post("", "[\n{\"item\":\"c\"},\n{\"item\":\"d\"}]").is(t, http.StatusOK, 2, "")
	r.post("", "{\n  \"item\": \"é\\n\"\n}\n").is(t, http.StatusOK, 1, "")
	r.post("", zip(lines("f")), gzipped).is(t, http.StatusOK, 1, "")
	r.post("", "").is(t, http.StatusOK, 0, "")
	coretest.List(t, r.counted(unnamed), "a", "b", "c", "d", "é\n", "f")
}

func TestOneBadEventStopsTheBodyUnlessAskedOtherwise(t *testing.T) {
	r := newRig(t, Config{})
	body := lines("a") + "\n{\"item\":\"b\",\"size\":-1}\n{\"site\":\"a\"}\n{\"item\":\"\xff\"}\n7\n" + lines("c")
	refused := r.post("", body)
	refused.is(t, http.StatusBadRequest, 0, "line 3: size is -1")
	coretest.List(t, refused.Problems[1:],
		problem{4, "the event has no item"}, problem{5, "the event is not UTF-8"}, problem{6, "the event is not a JSON object"})
	coretest.List(t, r.counted(unnamed))

	skipped := r.post("skip-invalid=true", body)
	skipped.is(t, http.StatusOK, 2, "")
	coretest.Equal(t, skipped.Invalid, 4)
	coretest.List(t, r.counted(unnamed), "a", "c")
}

func TestRequestsPastALimitAreRefusedWhole(t *testing.T) {
	r := newRig(t, Config{})
	blank := strings.Repeat(" ", MaxBodyBytes)
	r.post("", lines("a")+blank).is(t, http.StatusRequestEntityTooLarge, 0, "limit of 8388608 bytes")
	r.post("", zip(lines("a")+blank), gzipped).is(t, http.StatusRequestEntityTooLarge, 0, "limit of 8388608 bytes")
	r.post("", strings.Repeat(lines("a"), MaxEvents+1)).is(t, http.StatusRequestEntityTooLarge, 0, "limit of 50000 events")
	r.post("", lines(strings.Repeat("a", schemas.MaxItemBytes+1))).is(t, http.StatusBadRequest, 0, "limit of 4096 bytes")
	r.post("region="+strings.Repeat("r", 300), lines("a")).is(t, http.StatusBadRequest, 0, "a region's name")
	r.post("", lines("a"), "Content-Encoding: br").is(t, http.StatusUnsupportedMediaType, 0, "send gzip or none")
	r.post("skip-invalid=perhaps", lines("a")).is(t, http.StatusBadRequest, 0, "true or false")
	whole := zip(lines("a"))
	r.post("", whole[:len(whole)-4], gzipped).is(t, http.StatusBadRequest, 0, "cannot be read")
	r.post("", lines("a"), gzipped).is(t, http.StatusBadRequest, 0, "cannot be read")
	coretest.List(t, r.counted(unnamed))
	coretest.Equal(t, r.room.TryAcquire(DefaultQueueBytes), true)
}

func TestAnEventFindsItsRegionByNameOrBySite(t *testing.T) {
	r := newRig(t, Config{Regions: []*topology.Topology{region(t, "east", "e1", "hub"), region(t, "west", "w1", "hub")}})
	r.post("", `[{"item":"a","site":"e1"},{"item":"b","site":"w1"},{"item":"c","site":"hub","region":"west"}]`).is(t, http.StatusOK, 3, "")
	r.post("region=west", `{"item":"d","site":"hub"}`).is(t, http.StatusOK, 1, "")
	r.post("", `{"item":"e","site":"hub"}`).is(t, http.StatusBadRequest, 0, `site "hub" is in none or in several`)
	r.post("region=north", lines("e")).is(t, http.StatusBadRequest, 0, `unknown region "north"`)
	r.post("region=west", `{"item":"e","region":"east"}`).is(t, http.StatusBadRequest, 0, `was sent to "west"`)
	coretest.List(t, []int{len(r.records("east")), len(r.records("west"))}, 1, 3)
}

func TestSitesAreCheckedUntilTheRegionGetsAnotherTopology(t *testing.T) {
	r := newRig(t, Config{Regions: []*topology.Topology{region(t, "metro", "a", "b")}})
	r.post("", `{"item":"x","site":"c"}`).is(t, http.StatusBadRequest, 0, `unknown site "c"`)
	r.post("", `{"item":"x"}`).is(t, http.StatusBadRequest, 0, "no site is named")
	r.post("", `{"kind":"pin","item":"x"}`).is(t, http.StatusOK, 1, "")
	r.post("", `[{"kind":"topology","topology":{}},{"item":"x","site":"c"}]`).is(t, http.StatusOK, 2, "")
}

func TestAnIgnoredFieldIsNamedInTheAnswer(t *testing.T) {
	r := newRig(t, Config{})
	coretest.Equal(t, r.post("", `{"item":"a","timestamp":5}`).Warning, `the field "timestamp" is unknown, and was ignored`)
	coretest.Equal(t, r.post("", `{"item":"a","time":5}`).Warning, "")
}

func TestABodySentAgainUnderItsKeyCountsOnceAcrossARestart(t *testing.T) {
	r := newRig(t, Config{})
	const key = "Idempotency-Key: batch-1"
	r.post("", lines("a", "a"), key).is(t, http.StatusOK, 2, "")
	r.restart(r.config)
	r.post("", lines("a", "a"), key).is(t, http.StatusOK, 2, "")
	r.post("", lines("b"), key).is(t, http.StatusOK, 1, "")
	r.post("", lines("b")).is(t, http.StatusOK, 1, "")
	coretest.List(t, r.counted(unnamed), "a", "a", "b", "b")
}

func TestAWriteThatKafkaTookTwiceCountsOnce(t *testing.T) {
	r := newRig(t, Config{})
	r.failWrites(kerr.RequestTimedOut, 1)
	r.post("", lines("a", "a")).is(t, http.StatusOK, 2, "")
	coretest.Equal(t, len(r.records(unnamed)), 4)
	coretest.List(t, r.counted(unnamed), "a", "a")
}

func TestWithoutKafkaTheAnswerIs503AndNothingIsWrittenLater(t *testing.T) {
	r := newRig(t, Config{AckTimeout: 50 * time.Millisecond})
	outage := r.failWrites(kerr.NotEnoughReplicas, -1)
	r.post("", lines("lost")).is(t, http.StatusServiceUnavailable, 0, "no acknowledgement from Kafka")
	r.config.AckTimeout = time.Minute
	answered := make(chan answer)
	go func() { answered <- r.post("", lines("kept")) }()
	coretest.Must(t, outage.Wait(t.Context(), outage.Hits()+2))
	outage.Remove()
	(<-answered).is(t, http.StatusOK, 1, "")
	coretest.List(t, r.counted(unnamed), "kept")
}

func TestAFullQueueAnswers429UntilKafkaCatchesUp(t *testing.T) {
	r := newRig(t, Config{QueueBytes: 10_000, AckTimeout: time.Minute})
	ten := slices.Repeat([]string{"a"}, 10)
	r.post("", lines(slices.Repeat(ten, 2)...)).is(t, http.StatusRequestEntityTooLarge, 0, "raise --queue")
	outage := r.failWrites(kerr.NotEnoughReplicas, -1)
	answered := make(chan answer)
	go func() { answered <- r.post("", lines(ten...)) }()
	coretest.Must(t, outage.Wait(t.Context(), 1))
	r.post("", lines(ten...)).is(t, http.StatusTooManyRequests, 0, "nothing was written")
	outage.Remove()
	(<-answered).is(t, http.StatusOK, 10, "")
	r.post("", lines(ten...)).is(t, http.StatusOK, 10, "")
	coretest.Equal(t, len(r.counted(unnamed)), 20)
}

func FuzzBody(f *testing.F) {
	f.Add([]byte(lines("a", "b")))
	f.Add([]byte("[{\"kind\":\"start\",\"item\":\"a\",\"session\":\"s\",\"region\":\"r\"},\n7]"))
	f.Add([]byte("{\n\"kind\":\"topology\",\"topology\":{}}"))
	f.Fuzz(func(t *testing.T, body []byte) {
		p := post{service: offline(t)}
		if p.parse(body, "", "key") != nil {
			return
		}
		for _, parcel := range p.pending.list {
			for _, event := range parcel.events {
				text, err := event.AppendJSON(nil)
				coretest.Must(t, err)
				coretest.Must(t, new(schemas.Event).Parse(text))
			}
		}
	})
}

func offline(t *testing.T) *Service {
	service, err := New(Config{Topic: new(bus.Topic)})
	coretest.Must(t, err)
	return service
}

func TestAPostedURLIsNamedByTheRegionsCacheKey(t *testing.T) {
	const signed = "/v/hdntl=exp=1~hmac=aa/1.ts?v=1&sig=2"
	r := newRig(t, Config{})
	r.post("", lines(signed, "what?a=b")).is(t, http.StatusOK, 2, "")
	coretest.List(t, r.counted(unnamed), "/v/1.ts?v=1&sig=2", "what?a=b")

	keyed := region(t, unnamed, "a")
	var err error
	keyed.CacheKey, err = cachekey.Spec{Host: true, KeepQuery: []string{"v"}}.Build()
	coretest.Must(t, err)
	r = newRig(t, Config{Regions: []*topology.Topology{keyed}})
	r.post("", lines("https://h"+signed, "//h/v/1.ts?v=1")).is(t, http.StatusOK, 2, "")
	r.post("", lines(signed)).is(t, http.StatusBadRequest, 0, "names no host")
	coretest.List(t, r.counted(unnamed), "//h/v/1.ts?v=1", "//h/v/1.ts?v=1")
}
