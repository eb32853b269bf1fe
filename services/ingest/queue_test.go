package ingest

import (
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestAnEventOverTheTopicsLimitIsRefusedForGoodAndFailsNoOtherSender(t *testing.T) {
	_, broker := bustest.Kafka(t)
	coretest.Must(t, broker.CreateTopic("small.events", 1, map[string]string{"max.message.bytes": "2000"}))
	client, err := bus.NewKafka(broker.Config, zerolog.Nop())
	coretest.Must(t, err)
	t.Cleanup(client.Close)
	r := &rig{t: t, broker: broker}
	r.restart(Config{Topic: bustest.Topic(t, client, "small.events")})
	long := strings.Repeat("x", 3000)
	r.post("", lines("first", long)).is(t, http.StatusRequestEntityTooLarge, 0, `event 2 of region "default"`)

	// Three senders share one write.
	queue := r.queueOf("default")
	queue.mutex.Lock()
	queue.writing = true
	queue.mutex.Unlock()
	var jobs []*job
	for _, item := range []string{"before", long, "after"} {
		j, err := queue.add(t.Context(), regionEvents{"default", []schemas.Event{{Item: item}}})
		coretest.Must(t, err)
		jobs = append(jobs, j)
	}
	queue.writeAll()
	coretest.Must(t, jobs[0].wait())
	coretest.Fails(t, jobs[1].wait(), "max.message.bytes")
	coretest.Must(t, jobs[2].wait())
	coretest.List(t, r.counted("default"), "first", "before", "after")
}
