package dashboard

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestAStalledOwnerIsShownWithoutAViewAndAfterNATSHasGone(t *testing.T) {
	kafka, _ := bustest.Kafka(t)
	conn, server := bustest.NATS(t)
	js, err := natsjs.New(conn)
	coretest.Must(t, err)
	leases, err := js.CreateKeyValue(t.Context(), natsjs.KeyValueConfig{Bucket: "foresite_leases"})
	coretest.Must(t, err)
	_, err = leases.PutString(t.Context(), "placer.0", fmt.Sprintf(
		`{"epoch":1,"owner":"h/1","regions":[{"region":%q,"lag":7,"stalled_seconds":45,"waiting":{"cause":"forecaster","detail":%q}}]}`, region, markup))
	coretest.Must(t, err)

	page, mux := New(region), http.NewServeMux()
	page.SetBrokers(Brokers{Kafka: kafka, JetStream: js, Names: schemas.DefaultNames})
	page.Mount(mux.Handle)
	shows := func(wanted ...string) {
		t.Helper()
		page.controls[region].tried = time.Time{}
		answer := httptest.NewRecorder()
		mux.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), "GET", "/", nil))
		for _, want := range wanted {
			if !strings.Contains(answer.Body.String(), want) {
				t.Errorf("the page lacks %q:\n%s", want, answer.Body)
			}
		}
	}
	stalled := "The placer: stalled for 45 s, waiting for forecaster: " + html.EscapeString(markup)
	shows(stalled, "7 records", "no router has claimed the region", "No placer has told")
	server.Close()
	shows(stalled, "may be out of date")
}
