package ingest

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// rig is a service on an embedded Kafka.
type rig struct {
	*Service
	t      *testing.T
	broker *bus.EmbeddedKafka
}

func newRig(t *testing.T, config Config) *rig {
	client, broker := bustest.Kafka(t)
	config.Topic = bustest.Topic(t, client, schemas.DefaultNames.EventsTopic())
	r := &rig{t: t, broker: broker}
	r.restart(config)
	return r
}

func (r *rig) restart(config Config) {
	var err error
	r.Service, err = New(config)
	coretest.Must(r.t, err)
}

func region(t *testing.T, name string, sites ...string) *topology.Topology {
	topo, err := topology.Ring(sites, 100)
	coretest.Must(t, err)
	topo.Region = name
	return topo
}

// failWrites answers that many writes with an error, or with -1 all of them.
func (r *rig) failWrites(err *kerr.Error, times int) *kfake.FaultHandle {
	return r.broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: err, Count: times})
}

type answer struct {
	reply
	status     int
	retryAfter string
}

func readAnswer(t *testing.T, response *http.Response) answer {
	got := answer{status: response.StatusCode, retryAfter: response.Header.Get("Retry-After")}
	if err := json.NewDecoder(response.Body).Decode(&got.reply); err != nil {
		t.Error(err)
	}
	return got
}

// post sends a body, with headers such as "Idempotency-Key: k".
func (r *rig) post(query, body string, headers ...string) answer {
	// A reader of unknown length makes the handler meet its limits as it reads.
	request := httptest.NewRequestWithContext(r.t.Context(), http.MethodPost, "/v1/events?"+query, io.MultiReader(strings.NewReader(body)))
	for _, header := range headers {
		key, value, _ := strings.Cut(header, ": ")
		request.Header.Set(key, value)
	}
	recorder := httptest.NewRecorder()
	r.Handler().ServeHTTP(recorder, request)
	return readAnswer(r.t, recorder.Result())
}

func (a answer) is(t *testing.T, status, accepted int, cause string) {
	t.Helper()
	retry := status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
	if a.status != status || a.Accepted != accepted || !strings.Contains(a.Error, cause) || (a.retryAfter != "") != retry {
		t.Errorf("got %+v, want status %d, %d accepted and %q", a, status, accepted, cause)
	}
}

func (r *rig) records(region string) (own []bus.Record) {
	topic := r.config.Topic
	for _, record := range bustest.Records(r.t, topic, topic.Partition(region)) {
		if string(record.Key) == region {
			own = append(own, record)
		}
	}
	return own
}

// counted returns the items of the requests that a region of one site counts, in order.
func (r *rig) counted(name string) (items []string) {
	catalog := model.NewCatalog()
	sequencer := sequencer.New(region(r.t, name, "a"), catalog, sequencer.Options{})
	for _, record := range r.records(name) {
		events, err := sequencer.Read(record.Offset, record.Millis/1000, record.Value, nil)
		coretest.Must(r.t, err)
		for _, event := range events {
			if event.Kind == model.Start {
				items = append(items, catalog.Name(event.Item))
			}
		}
	}
	return items
}

func lines(items ...string) string {
	var text strings.Builder
	for _, item := range items {
		fmt.Fprintf(&text, "{\"item\":%q}\n", item)
	}
	return text.String()
}
