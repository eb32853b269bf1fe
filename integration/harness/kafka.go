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
	KafkaAdmin
	// Dir has its logs.
	Dir string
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
controller.listener.names=CONTROLLER
inter.broker.listener.name=DIRECT
listener.security.protocol.map=CONTROLLER:PLAINTEXT,DIRECT:PLAINTEXT,PROXIED:PLAINTEXT,LOGIN:SASL_SSL,MUTUAL:SSL
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
ssl.keystore.type=PEM
ssl.truststore.type=PEM
listener.name.mutual.ssl.client.auth=required
auto.create.topics.enable=false
offsets.topic.num.partitions=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
num.network.threads=1
num.io.threads=2
log.cleaner.dedupe.buffer.size=4194304
log.cleaner.backoff.ms=500
log.initial.task.delay.ms=500
log.retention.check.interval.ms=500
broker.heartbeat.interval.ms=1000
broker.session.timeout.ms=5000
replica.lag.time.max.ms=10000
log.index.size.max.bytes=1048576
`

// KafkaCluster is brokers that are also its controllers, so one of three may fail.
type KafkaCluster struct {
	KafkaAdmin
	// Brokers is by id.
	Brokers []*Kafka
	// Addr lists the plain addresses, separated by commas. ProxyAddr lists the proxies.
	Addr, ProxyAddr string
}

// StartKafka starts a cluster of one broker.
func StartKafka(t testing.TB) *Kafka {
	t.Helper()
	return StartKafkaCluster(t, 1).Brokers[0]
}

// StartKafkaCluster fetches Apache Kafka with Maven if need be, starts that many brokers and waits until they serve.
func StartKafkaCluster(t testing.TB, brokers int) *KafkaCluster {
	t.Helper()
	var voters, addrs, proxyAddrs []string
	for id := range brokers {
		voters = append(voters, fmt.Sprint(id, "@", FreeAddr(t)))
	}
	cluster := &KafkaCluster{}
	for id := range brokers {
		broker := startBroker(t, id, voters)
		cluster.Brokers = append(cluster.Brokers, broker)
		addrs, proxyAddrs = append(addrs, broker.Addr), append(proxyAddrs, broker.Proxy.Addr)
	}
	cluster.KafkaAdmin, cluster.Addr, cluster.ProxyAddr = KafkaAdmin{t, addrs}, strings.Join(addrs, ","), strings.Join(proxyAddrs, ",")
	cluster.AwaitReady()
	return cluster
}

// AwaitReady waits for every broker.
func (c *KafkaCluster) AwaitReady() {
	for _, broker := range c.Brokers {
		broker.t.Helper()
		broker.AwaitReady()
	}
}

// BlockProxies is Proxy.Block for all.
func (c *KafkaCluster) BlockProxies(blocked bool) {
	for _, broker := range c.Brokers {
		broker.Proxy.Block(blocked)
	}
}

func startBroker(t testing.TB, id int, voters []string) *Kafka {
	t.Helper()
	proxied := FreeAddr(t)
	k := &Kafka{
		Addr: FreeAddr(t), Proxy: StartProxy(t, proxied), Dir: brokerDir(t),
		SASLAddr: FreeAddr(t), MutualAddr: FreeAddr(t), Certificate: certtest.New(t),
	}
	k.KafkaAdmin = KafkaAdmin{t, []string{k.Addr}}
	config := WriteFile(t, "server.properties", k.properties(t, id, voters, proxied))
	java := func(args ...string) []string {
		return append([]string{
			Need(t, "java"), "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Djava.net.preferIPv4Stack=true",
			"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", filepath.Join(kafkaJars(t), "*"),
		}, args...)
	}
	account := fmt.Sprintf("=[name=%s,password=%s]", User, Password)
	Run(t, java("kafka.tools.StorageTool", "format", "--config", config, "--cluster-id", "Zm9yZXNpdGUtdGVzdHMtMQ",
		"--add-scram", "SCRAM-SHA-256"+account, "--add-scram", "SCRAM-SHA-512"+account)...)
	k.Process = Start(t, fmt.Sprint("kafka-", id), java("kafka.Kafka", config)...)
	return k
}

func (k *Kafka) properties(t testing.TB, id int, voters []string, proxied string) string {
	_, controller, _ := strings.Cut(voters[id], "@")
	keystore := WriteFile(t, "keystore.pem", ReadFile(t, k.Certificate.KeyFile)+ReadFile(t, k.Certificate.CertFile))
	listeners := fmt.Sprintf("DIRECT://%s,LOGIN://%s,MUTUAL://%s,CONTROLLER://%s,PROXIED://",
		k.Addr, k.SASLAddr, k.MutualAddr, controller)
	const login = "listener.name.login.%s.sasl.jaas.config=org.apache.kafka.common.security.%s required %s;"
	return kafkaProperties + strings.Join([]string{
		fmt.Sprint("node.id=", id),
		"log.dirs=" + k.Dir,
		"controller.quorum.voters=" + strings.Join(voters, ","),
		fmt.Sprint("offsets.topic.replication.factor=", len(voters)),
		fmt.Sprint("transaction.state.log.replication.factor=", len(voters)),
		"listeners=" + listeners + proxied,
		"advertised.listeners=" + listeners + k.Proxy.Addr,
		"ssl.keystore.location=" + keystore,
		"ssl.truststore.location=" + k.Certificate.CertFile,
		fmt.Sprintf(login, "plain", "plain.PlainLoginModule", fmt.Sprintf("user_%s=%q", User, Password)),
		fmt.Sprintf(login, "scram-sha-256", "scram.ScramLoginModule", ""),
		fmt.Sprintf(login, "scram-sha-512", "scram.ScramLoginModule", ""),
	}, "\n")
}

// AwaitReady waits until the broker serves and consumer groups have a coordinator.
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
