// Package bus connects to Kafka and NATS, real or embedded, and reads and writes Kafka partitions.
// Its group carries messages, and knows nothing of the core.
//
// Every Kafka call that takes a context tries again until the context ends, unless the failure is
// one that waiting cannot mend, such as a wrong password.
package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/waiting"
)

const (
	clientID    = "foresite"
	dialTimeout = 5 * time.Second
	// attemptTimeout is when a broker that accepted a request but stays silent counts as gone.
	attemptTimeout = 10 * time.Second
	// brokerTimeoutMillis has a broker give up in time to say why.
	brokerTimeoutMillis = int32((attemptTimeout - time.Second) / time.Millisecond)
	firstPause          = 20 * time.Millisecond
	longestPause        = time.Second
	warnEvery           = 10 * time.Second
)

// DialFunc opens a connection. Tests inject faults through it.
type DialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// Patience is how long a command that someone is waiting for tries to reach a broker.
const Patience = 15 * time.Second

// KafkaConfig says how to reach a Kafka cluster.
type KafkaConfig struct {
	// Brokers are host:port pairs.
	Brokers []string
	// TLS is nil for plain text.
	TLS *tls.Config
	// Trust, if set, replaces the authorities of TLS for each new connection.
	Trust secret.Trust
	// SASL is empty, "plain", "scram-sha-256" or "scram-sha-512".
	SASL     string
	User     string
	Password secret.Text
	Dial     DialFunc
}

func (c KafkaConfig) mechanism(password string) (sasl.Mechanism, error) {
	name := strings.ToLower(c.SASL)
	switch {
	case name == "" && (c.User != "" || password != ""):
		return nil, errors.New("a Kafka user or password needs a SASL mechanism: plain, scram-sha-256 or scram-sha-512")
	case name == "":
		return nil, nil
	case c.User == "" || password == "":
		return nil, errors.New("SASL for Kafka needs a user and a password")
	case name == "plain":
		return plain.Mechanism{Username: c.User, Password: password}, nil
	}
	algorithm, known := map[string]scram.Algorithm{"scram-sha-256": scram.SHA256, "scram-sha-512": scram.SHA512}[name]
	if !known {
		return nil, fmt.Errorf("unknown SASL mechanism %q: use plain, scram-sha-256 or scram-sha-512", c.SASL)
	}
	mechanism, err := scram.Mechanism(algorithm, c.User, password)
	if err != nil { // its text quotes the password
		return nil, errors.New("the Kafka user or password holds characters that SCRAM forbids")
	}
	return mechanism, nil
}

// Kafka is a pool of connections to a cluster. It is safe for concurrent use.
type Kafka struct {
	// Brokers and Dialer are what a kafka.ConsumerGroupConfig needs.
	Brokers []string
	Dialer  *kafka.Dialer

	transport *kafka.Transport
	addresses addressBook
	// metadataVersion is zero until a broker has said which it speaks.
	metadataVersion atomic.Int32
	// life ends with Close.
	life   context.Context
	end    context.CancelFunc
	log    zerolog.Logger
	warned atomic.Int64
}

// NewKafka checks the settings. It connects on first use.
func NewKafka(config KafkaConfig, log zerolog.Logger) (*Kafka, error) {
	if len(config.Brokers) == 0 {
		return nil, errors.New("no Kafka broker is named")
	}
	for _, broker := range config.Brokers {
		if strings.Contains(broker, "@") {
			return nil, errors.New("a Kafka broker is host:port, without a user or a password")
		}
		if _, _, err := net.SplitHostPort(broker); err != nil || strings.Contains(broker, "/") {
			return nil, fmt.Errorf("the Kafka broker %q is not host:port", broker)
		}
	}
	mechanism, err := config.renewingMechanism()
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(config.SASL, "plain") && config.TLS == nil {
		log.Warn().Msg("without TLS, the Kafka password crosses the network in the clear")
	}
	config = config.withTrust()
	transport := &kafka.Transport{
		Dial: config.Dial, DialTimeout: dialTimeout, ClientID: clientID, TLS: config.TLS, SASL: mechanism,
		// The transport's own poll cannot be turned off. So it asks for no topic, and seldom.
		MetadataTopics: []string{}, MetadataTTL: time.Minute,
	}
	k := &Kafka{Brokers: config.Brokers, transport: transport, log: log}
	k.addresses.given, k.addresses.hungAt = config.Brokers, map[string]time.Time{}
	k.Dialer = &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: k.dialIfAnswering, TLS: config.TLS, SASLMechanism: mechanism}
	k.life, k.end = context.WithCancel(context.Background())
	return k, nil
}

// Close drops the connections.
func (k *Kafka) Close() {
	k.end()
	k.transport.CloseIdleConnections()
}

// Ping asks once whether any broker answers, and so suits a readiness probe.
func (k *Kafka) Ping(ctx context.Context) error {
	_, err := k.askAny(ctx, kmsg.NewPtrApiVersionsRequest())
	return err
}

// permanentError marks a failure that trying again cannot mend.
type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }

func isPermanent(err error) bool {
	var code kafka.Error
	if errors.As(err, &code) && !code.Temporary() {
		// kafka-go calls these final, but a broker gives them while it starts or stops.
		return code != kafka.BrokerNotAvailable && code != kafka.ReplicaNotAvailable && code != kafka.Unknown &&
			code != kafka.FencedLeaderEpoch && code != kafka.UnknownLeaderEpoch && code != kafka.OffsetNotAvailable
	}
	return errors.As(err, new(permanentError)) || errors.As(err, new(*tls.CertificateVerificationError))
}

func (k *Kafka) retry(ctx context.Context, what string, attempt func(context.Context) error) error {
	var cause error
	var wait waiting.Note
	wait.Set(ctx, waiting.Kafka, "it is trying to "+what)
	defer wait.End()
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		limited, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := attempt(limited)
		cancel()
		if err == nil {
			return nil
		}
		if isPermanent(err) {
			return fmt.Errorf("cannot %s: %w", what, err)
		}
		if deadline, has := ctx.Deadline(); ctx.Err() == nil && (!has || time.Now().Before(deadline)) {
			cause = explain(err)
			wait.Set(ctx, waiting.Kafka, fmt.Sprintf("it cannot %s: %v", what, cause))
			k.warn(what, cause, pause)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			if cause == nil {
				return fmt.Errorf("cannot %s: %w", what, ctx.Err())
			}
			return fmt.Errorf("cannot %s: %w (%w)", what, cause, ctx.Err())
		}
	}
}

// explain adds the likely cause to a failure that tells nothing by itself.
func explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) {
		return fmt.Errorf("the broker hung up, as it does when it stops or when it wants other TLS or SASL settings: %w", err)
	}
	return err
}

// warn keeps quiet about the first few failures, which a change of leader also causes.
func (k *Kafka) warn(what string, err error, pause time.Duration) {
	last, now := k.warned.Load(), time.Now().UnixNano()
	if pause == longestPause && now-last > int64(warnEvery) && k.warned.CompareAndSwap(last, now) {
		k.log.Warn().Err(err).Strs("brokers", k.Brokers).Msgf("cannot %s yet; trying again", what)
	}
}
