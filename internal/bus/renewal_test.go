package bus_test

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kfake"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/testkit/mounttest"
)

// mountLogin gives a client a password and an authority as files, and returns a function that replaces them.
func mountLogin(t *testing.T, password string, authority *certtest.Certificate) (secret.Text, secret.Trust, func(string, *certtest.Certificate)) {
	folder := t.TempDir()
	replace := func(password string, authority *certtest.Certificate) {
		pem, err := os.ReadFile(authority.CertFile)
		coretest.Must(t, err)
		mounttest.Write(t, folder, map[string]string{"password": password, "ca": string(pem)})
	}
	replace(password, authority)
	text, err := secret.Load(filepath.Join(folder, "password"), "")
	coretest.Must(t, err)
	trust, err := secret.TLSFiles{CA: filepath.Join(folder, "ca")}.Trust(zerolog.Nop())
	coretest.Must(t, err)
	return text, trust, replace
}

func TestAKafkaClientTakesUpANewAuthorityAndPassword(t *testing.T) {
	t.Parallel()
	certificate := certtest.New(t)
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.TLS(certificate.TLS), kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-256", "ops", "sesame"))
	coretest.Must(t, err)
	defer broker.Close()
	password, trust, replace := mountLogin(t, "outdated", certtest.New(t))
	client, err := connect(t, bus.KafkaConfig{
		Brokers: broker.Config.Brokers, SASL: "scram-sha-256", User: "ops", Password: password, TLS: &tls.Config{}, Trust: trust,
	})
	coretest.Fails(t, err, "certificate")
	replace("sesame", certificate)
	mounttest.Await(t, func() bool { return client.Ping(t.Context()) == nil })
	conn, err := client.Dialer.DialContext(t.Context(), "tcp", broker.Config.Brokers[0]) // as a consumer group does
	coretest.Must(t, err)
	coretest.Must(t, conn.Close())
}

func TestANATSClientReconnectsWithANewToken(t *testing.T) {
	t.Parallel()
	guarded, err := bus.StartNATS(bus.Embedded{}, func(o *server.Options) { o.Authorization = "sesame" })
	coretest.Must(t, err)
	defer guarded.Close()
	token, _, replace := mountLogin(t, "outdated", certtest.New(t))
	conn, err := bus.ConnectNATS(t.Context(), bus.NATSConfig{Servers: guarded.Config.Servers, Token: token}, zerolog.Nop(), nats.RetryOnFailedConnect(true))
	coretest.Must(t, err)
	defer conn.Close()
	coretest.Equal(t, conn.IsConnected(), false)
	replace("sesame", certtest.New(t))
	mounttest.Await(t, conn.IsConnected)
}
