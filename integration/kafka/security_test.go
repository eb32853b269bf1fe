//go:build integration

package kafka_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/certtest"
)

func oneRequest(t *testing.T) string {
	return harness.WriteFile(t, "one.csv", fmt.Sprintf("time,site,item\n%d,v1,film\n", day))
}

// wantService has a forecaster join its group, read an event and publish, which is every kind of connection.
func wantService(t *testing.T, d *harness.Deployment) {
	t.Helper()
	d.Set("policy=pbc", "log-level=debug")
	forecaster := d.Start("forecaster")
	d.Run("ingest", oneRequest(t))
	forecaster.AwaitMetric(1, "foresite_events_total", "outcome", "accepted")
	if forecaster.Stop() != 0 || strings.Contains(forecaster.Log(), harness.Password) {
		t.Error("the forecaster did not stop cleanly, or logged the password")
	}
}

func (b brokers) kafkaSecurity(t *testing.T) {
	certificate := b.kafka.Certificate
	trust := "kafka-ca=" + certificate.CertFile
	for _, mechanism := range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		d := b.deploy(t, "kafka="+b.kafka.SASLAddr, trust, "kafka-sasl="+mechanism, "kafka-user="+harness.User, "kafka-password=not-"+harness.Password)
		wantRefusal(t, d.Command("ingest", oneRequest(t)), "SASL Authentication Failed")
		d.Set("kafka-password=", "kafka-password-file="+harness.WriteFile(t, "password", harness.Password+"\n"))
		wantService(t, d)
	}
	d := b.deploy(t, "kafka="+b.kafka.MutualAddr, trust, "kafka-cert="+certificate.CertFile, "kafka-key="+certificate.KeyFile)
	wantService(t, d)
	wantRefusal(t, d.Command("tail", "events", "--exit", "--kafka-ca", certtest.New(t).CertFile), "unknown authority")
}

func (b brokers) natsSecurity(t *testing.T) {
	certificate := b.kafka.Certificate
	server := harness.StartNATS(t, 1,
		fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true}", certificate.CertFile, certificate.KeyFile),
		fmt.Sprintf("authorization {user: %q, password: %q}", harness.User, harness.Password))
	d := b.deploy(t, "nats="+server.URL, "nats-ca="+certificate.CertFile, "nats-cert="+certificate.CertFile, "nats-key="+certificate.KeyFile,
		"nats-user="+harness.User, "nats-password="+harness.Password)
	wantService(t, d)
	wantRefusal(t, d.Command("tail", "penalties", "--exit", "--nats-ca", certtest.New(t).CertFile), "unknown authority")
	d.Set("nats-password=not-" + harness.Password)
	wantRefusal(t, d.Command("tail", "penalties", "--exit"), "Authorization Violation")
}

func (b brokers) httpSecurity(t *testing.T) {
	certificate := b.kafka.Certificate
	d := b.deploy(t, "tls-cert="+certificate.CertFile, "tls-key="+certificate.KeyFile, "token="+harness.Password, "log-level=debug")
	ingest := d.Start("ingest")
	url := strings.Replace(ingest.URL, "http:", "https:", 1) + "/v1/events"
	client := http.Client{Transport: &http.Transport{TLSClientConfig: certificate.TLS, DisableKeepAlives: true}}
	for item, sender := range map[string]struct {
		token  string
		status int
	}{
		"anonymous": {"", http.StatusUnauthorized}, "mistaken": {"not-" + harness.Password, http.StatusUnauthorized},
		"known": {harness.Password, http.StatusOK},
	} {
		ingest.Await("the answer to the "+item+" sender", func() error {
			post, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(request(0, item)))
			harness.Check(t, err)
			if sender.token != "" {
				post.Header.Set("Authorization", "Bearer "+sender.token)
			}
			response, err := client.Do(post)
			if err != nil {
				return err
			}
			harness.Check(t, response.Body.Close())
			if response.StatusCode != sender.status {
				return fmt.Errorf("it is %s, not %d", response.Status, sender.status)
			}
			return nil
		})
	}
	if got := items(d); !slices.Equal(got, []string{"known"}) || strings.Contains(ingest.Log(), harness.Password) {
		t.Errorf("the topic holds %q, want the known sender's event alone and no token in the log", got)
	}
}
