//go:build integration || bench

package harness

import (
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/checkout"
)

// The account that a secured broker knows.
const (
	User     = "foresite"
	Password = "only-for-tests-7f3a"
)

// Kafka is one Apache Kafka broker in KRaft mode. Its data outlives Restart.
type Kafka struct {
	*Process
	// Addr takes plain connections.
	Addr string
	// Proxy leads to a listener that advertises the proxy, so its clients never go around it.
	Proxy *Proxy
	// SASLAddr wants TLS, and User and Password by PLAIN or SCRAM. MutualAddr wants TLS with a client
	// certificate. Both use Certificate.
	SASLAddr, MutualAddr string
	Certificate          *certtest.Certificate
}

const kafkaProperties = `
process.roles=broker,controller
node.id=1
controller.listener.names=CONTROLLER
inter.broker.listener.name=DIRECT
listener.security.protocol.map=CONTROLLER:PLAINTEXT,DIRECT:PLAINTEXT,PROXIED:PLAINTEXT,LOGIN:SASL_SSL,MUTUAL:SSL
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
ssl.keystore.type=PEM
ssl.truststore.type=PEM
listener.name.mutual.ssl.client.auth=required
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
num.network.threads=1
num.io.threads=2
log.cleaner.dedupe.buffer.size=4194304
log.cleaner.backoff.ms=500
log.initial.task.delay.ms=500
log.retention.check.interval.ms=500
`

// StartKafka fetches Apache Kafka with Maven if need be, starts it and waits until it serves.
func StartKafka(t testing.TB) *Kafka {
	t.Helper()
	proxied := FreeAddr(t)
	k := &Kafka{
		Addr: FreeAddr(t), Proxy: StartProxy(t, proxied),
		SASLAddr: FreeAddr(t), MutualAddr: FreeAddr(t), Certificate: certtest.New(t),
	}
	config := WriteFile(t, "server.properties", k.properties(t, proxied))
	java := func(args ...string) []string {
		return append([]string{
			Need(t, "java"), "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Djava.net.preferIPv4Stack=true",
			"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", filepath.Join(kafkaJars(t), "*"),
		}, args...)
	}
	account := fmt.Sprintf("=[name=%s,password=%s]", User, Password)
	Run(t, java("kafka.tools.StorageTool", "format", "--config", config, "--cluster-id", "Zm9yZXNpdGUtdGVzdHMtMQ",
		"--add-scram", "SCRAM-SHA-256"+account, "--add-scram", "SCRAM-SHA-512"+account)...)
	k.Process = Start(t, "kafka", java("kafka.Kafka", config)...)
	k.AwaitReady()
	return k
}

func (k *Kafka) properties(t testing.TB, proxied string) string {
	controller := FreeAddr(t)
	keystore := WriteFile(t, "keystore.pem", ReadFile(t, k.Certificate.KeyFile)+ReadFile(t, k.Certificate.CertFile))
	listeners := fmt.Sprintf("DIRECT://%s,LOGIN://%s,MUTUAL://%s,CONTROLLER://%s,PROXIED://",
		k.Addr, k.SASLAddr, k.MutualAddr, controller)
	const login = "listener.name.login.%s.sasl.jaas.config=org.apache.kafka.common.security.%s required %s;"
	return kafkaProperties + strings.Join([]string{
		"log.dirs=" + brokerDir(t),
		"controller.quorum.voters=1@" + controller,
		"listeners=" + listeners + proxied,
		"advertised.listeners=" + listeners + k.Proxy.Addr,
		"ssl.keystore.location=" + keystore,
		"ssl.truststore.location=" + k.Certificate.CertFile,
		fmt.Sprintf(login, "plain", "plain.PlainLoginModule", fmt.Sprintf("user_%s=%q", User, Password)),
		fmt.Sprintf(login, "scram-sha-256", "scram.ScramLoginModule", ""),
		fmt.Sprintf(login, "scram-sha-512", "scram.ScramLoginModule", ""),
	}, "\n")
}

// Client returns a client of the plain listener.
func (k *Kafka) Client() *kafka.Client {
	transport := &kafka.Transport{MetadataTTL: 200 * time.Millisecond}
	k.t.Cleanup(transport.CloseIdleConnections)
	return &kafka.Client{Addr: kafka.TCP(k.Addr), Transport: transport, Timeout: 30 * time.Second}
}

// AwaitReady waits until the broker serves and coordinates consumer groups.
func (k *Kafka) AwaitReady() {
	k.t.Helper()
	client := k.Client()
	k.Await("Kafka to serve", func() error {
		ctx, cancel := context.WithTimeout(k.t.Context(), 5*time.Second)
		defer cancel()
		answer, err := client.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: "harness"})
		if err != nil {
			return err
		}
		return answer.Error
	})
}

// Trim removes a partition's records before an offset, as retention would.
func (k *Kafka) Trim(topic string, partition int, before int64) {
	k.t.Helper()
	client, err := kgo.NewClient(kgo.SeedBrokers(k.Addr))
	Check(k.t, err)
	defer client.Close()
	answer, err := (&kmsg.DeleteRecordsRequest{TimeoutMillis: 30_000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: int32(partition), Offset: before}}},
	}}).RequestWith(k.t.Context(), client)
	Check(k.t, err)
	Check(k.t, kerr.ErrorForCode(answer.Topics[0].Partitions[0].ErrorCode))
}

// kafkaJars returns the folder of the jars that pom.xml names.
func kafkaJars(t testing.TB) string {
	t.Helper()
	pom := checkout.Path(t, "integration", "harness", "pom.xml")
	return prepare(t, fmt.Sprintf("kafka-%08x", crc32.ChecksumIEEE([]byte(ReadFile(t, pom)))), func(dir string) {
		if _, err := os.Stat(dir); err == nil {
			return
		}
		Run(t, Need(t, "mvn"), "--quiet", "--batch-mode", "--file", pom,
			"org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies",
			"-DincludeScope=runtime", "-DoutputDirectory="+dir+".partial")
		Check(t, os.Rename(dir+".partial", dir))
	})
}
