package bus_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

var rightPassword, wrongPassword = secret.New("sesame"), secret.New("not sesame")

func failsDiscreetly(t *testing.T, err error, cause string) {
	t.Helper()
	coretest.Fails(t, err, cause)
	if strings.Contains(fmt.Sprint(err), "sesame") {
		t.Errorf("the password shows in %q", err)
	}
}

func connect(t *testing.T, config bus.KafkaConfig) (*bus.Kafka, error) {
	client, err := bus.NewKafka(config, zerolog.Nop())
	coretest.Must(t, err)
	t.Cleanup(client.Close)
	return client, client.EnsureTopic(t.Context(), eventsTopic, bus.TopicConfig{Partitions: 1})
}

func TestKafkaWithClientCertificatesAndEachMechanism(t *testing.T) {
	for _, mechanism := range []string{"plain", "scram-sha-256", "SCRAM-SHA-512"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			certificate := certtest.New(t)
			certificate.TLS.ClientAuth = tls.RequireAndVerifyClientCert
			broker, err := bus.StartKafka(bus.Embedded{}, kfake.SeedTopics(1, eventsTopic),
				kfake.TLS(certificate.TLS), kfake.EnableSASL(), kfake.Superuser(strings.ToUpper(mechanism), "ops", "sesame"))
			coretest.Must(t, err)
			t.Cleanup(broker.Close)
			config := bus.KafkaConfig{Brokers: broker.Config.Brokers, SASL: mechanism, User: "ops", Password: rightPassword}
			config.TLS, err = secret.TLSFiles{CA: certificate.CertFile, Cert: certificate.CertFile, Key: certificate.KeyFile}.Client()
			coretest.Must(t, err)
			client, err := connect(t, config)
			coretest.Must(t, err)
			topic := bustest.Topic(t, client, eventsTopic)
			write(t, topic, "a")
			coretest.List(t, values(bustest.Records(t, topic, 0)), "0:a")

			// Apache Kafka answers a wrong password so. The embedded broker would only hang up.
			broker.ControlKey(kmsg.SASLAuthenticate.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
				broker.KeepControl()
				response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
				response.ErrorCode = kerr.SaslAuthenticationFailed.Code
				return response, nil, true
			})
			_, err = connect(t, config)
			failsDiscreetly(t, err, "SASL Authentication Failed")
			config.TLS = certtest.New(t).TLS
			_, err = connect(t, config)
			failsDiscreetly(t, err, "certificate")
		})
	}
}

func TestABrokerThatHangsUpIsReportedWithTheLikelyCause(t *testing.T) {
	t.Parallel()
	broker, err := bus.StartKafka(bus.Embedded{}, kfake.EnableSASL(), kfake.Superuser("PLAIN", "ops", "sesame"))
	coretest.Must(t, err)
	defer broker.Close()
	ctx, stop := context.WithCancel(t.Context())
	firstWarning := zerolog.HookFunc(func(*zerolog.Event, zerolog.Level, string) { stop() })
	client, err := bus.NewKafka(broker.Config, zerolog.New(io.Discard).Hook(firstWarning))
	coretest.Must(t, err)
	defer client.Close()
	_, err = client.Topic(ctx, eventsTopic)
	coretest.Fails(t, err, "TLS or SASL")
}

func TestBadKafkaSettingsAreRefusedWithoutQuotingThePassword(t *testing.T) {
	one := []string{"broker.example:9092"}
	for cause, config := range map[string]bus.KafkaConfig{
		"no Kafka broker":             {},
		"is not host:port":            {Brokers: []string{"broker.example"}},
		"without a user":              {Brokers: []string{"ops:sesame@broker.example:9092"}},
		"needs a SASL mechanism":      {Brokers: one, Password: rightPassword},
		"needs a user and a password": {Brokers: one, SASL: "plain", User: "ops"},
		"unknown SASL mechanism":      {Brokers: one, SASL: "gssapi", User: "ops", Password: rightPassword},
		"SCRAM forbids":               {Brokers: one, SASL: "scram-sha-256", User: "ops", Password: secret.New("sesame\a")},
	} {
		_, err := bus.NewKafka(config, zerolog.Nop())
		failsDiscreetly(t, err, cause)
	}
}

func seedFile(t *testing.T) (path, public string) {
	user, err := nkeys.CreateUser()
	coretest.Must(t, err)
	seed, _ := user.Seed()
	public, _ = user.PublicKey()
	path = filepath.Join(t.TempDir(), "user.nk")
	coretest.Must(t, os.WriteFile(path, seed, 0o600))
	return path, public
}

func TestNATSTakesTheRightCredentialsAndRefusesOthersAtOnce(t *testing.T) {
	seed, public := seedFile(t)
	otherSeed, _ := seedFile(t)
	certificate := certtest.New(t)
	for name, c := range map[string]struct {
		guard        func(*server.Options)
		right, wrong bus.NATSConfig
		cause        string
	}{
		"password": {
			func(o *server.Options) { o.Username, o.Password = "ops", "sesame" },
			bus.NATSConfig{User: "ops", Password: rightPassword}, bus.NATSConfig{User: "ops", Password: wrongPassword}, "Authorization Violation",
		},
		"token": {
			func(o *server.Options) { o.Authorization = "sesame" },
			bus.NATSConfig{Token: rightPassword}, bus.NATSConfig{Token: wrongPassword}, "Authorization Violation",
		},
		"seed": {
			func(o *server.Options) { o.Nkeys = []*server.NkeyUser{{Nkey: public}} },
			bus.NATSConfig{NKeyFile: seed}, bus.NATSConfig{NKeyFile: otherSeed}, "Authorization Violation",
		},
		"tls": {
			func(o *server.Options) { o.TLSConfig, o.TLSTimeout = certificate.TLS, 30 },
			bus.NATSConfig{TLS: certificate.TLS}, bus.NATSConfig{TLS: certtest.New(t).TLS}, "certificate",
		},
	} {
		t.Run(name, func(t *testing.T) {
			guarded, err := bus.StartNATS(bus.Embedded{}, c.guard)
			coretest.Must(t, err)
			defer guarded.Close()
			c.right.Servers, c.wrong.Servers = guarded.Config.Servers, guarded.Config.Servers
			conn, err := bus.ConnectNATS(t.Context(), c.right, zerolog.Nop())
			coretest.Must(t, err)
			defer conn.Close()
			coretest.Must(t, conn.Publish(schemas.DefaultNames.LookupSubject("metro"), nil))
			coretest.Must(t, conn.Flush())
			coretest.Equal(t, conn.Opts.MaxReconnect, -1)
			_, err = bus.ConnectNATS(t.Context(), c.wrong, zerolog.Nop())
			failsDiscreetly(t, err, c.cause)
		})
	}
}

func TestAPasswordInANATSURLStaysOutOfErrors(t *testing.T) {
	guarded, err := bus.StartNATS(bus.Embedded{}, func(o *server.Options) { o.Authorization = "other" })
	coretest.Must(t, err)
	defer guarded.Close()
	for login, cause := range map[string]string{"ops:sesame": "Authorization Violation", "ops:%sesame": "is not a URL"} {
		url := fmt.Sprintf("nats://%s@%s", login, guarded.Server.Addr())
		_, err := bus.ConnectNATS(t.Context(), bus.NATSConfig{Servers: []string{url}}, zerolog.Nop())
		failsDiscreetly(t, err, cause)
	}
}
