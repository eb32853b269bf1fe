//go:build integration

package k8s

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha512"
	"errors"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

const nodePassword = harness.Password + "-of-nodes"

// secureKubelet runs overlays/secure or the chart's secure values, on a NATS server with the given users.
func secureKubelet(t *testing.T, all manifests, broker *harness.Kafka, natsUsers string) (*kubelet, *harness.NATS) {
	t.Helper()
	certificate := broker.Certificate
	authority := harness.ReadFile(t, certificate.CertFile)
	nats := harness.StartNATS(t, 1, fmt.Sprintf("tls {cert_file: %q, key_file: %q}", certificate.CertFile, certificate.KeyFile), natsUsers)
	return &kubelet{
		t: t, all: all, settings: oneBroker, addresses: []string{"kafka:9093", broker.SASLAddr, "nats:4222", nats.Nodes[0].Addr},
		secrets: map[string]map[string]string{
			"foresite-ca":   {"kafka.pem": authority, "nats.pem": authority},
			"foresite":      {"FORESITE_TOKEN": harness.Password, "FORESITE_KAFKA_PASSWORD": harness.Password, "FORESITE_NATS_PASSWORD": harness.Password},
			"foresite-node": {"FORESITE_PEER_TOKEN": nodePassword, "FORESITE_KAFKA_PASSWORD": nodePassword, "FORESITE_NATS_PASSWORD": nodePassword},
		},
	}, nats
}

func addKafkaUser(t *testing.T, broker *harness.Kafka, name, password string) {
	t.Helper()
	const iterations = 4096
	salted, err := pbkdf2.Key(sha512.New, password, []byte(name), iterations, sha512.Size)
	harness.Check(t, err)
	answer, err := broker.Client().AlterUserScramCredentials(t.Context(), &kafka.AlterUserScramCredentialsRequest{
		Upsertions: []kafka.UserScramCredentialsUpsertion{
			{Name: name, Mechanism: kafka.ScramMechanismSha512, Iterations: iterations, Salt: []byte(name), SaltedPassword: salted},
		},
	})
	harness.Check(t, err)
	harness.Check(t, answer.Results[0].Error)
}

// awaitAFill needs a node's report, a penalty, a command and a lookup to get through.
func awaitAFill(t *testing.T, pods map[string]*harness.Service) {
	t.Helper()
	node, misses, film := pods["node"], 0, "/film"+rand.Text()
	before, err := harness.Scrape(node.URL)
	harness.Check(t, err)
	node.Await("a fill and an answered lookup", func() error {
		misses++
		_, err := harness.Get(fmt.Sprint(node.URL, film, misses/3, ".mp4"))
		samples, scrapeErr := harness.Scrape(node.URL)
		rose := func(name string, labels ...string) bool {
			return samples.Sum(name, labels...) > before.Sum(name, labels...)
		}
		if !rose("foresite_node_fills_total", "result", "stored") || !rose("foresite_node_answered_lookups_total") {
			return errors.Join(err, scrapeErr, errors.New("one is missing"))
		}
		return err
	})
}

// postADayOfRequests makes the forecaster write forecasts too, and ends with an order, for which the placer sends a receipt.
func postADayOfRequests(t *testing.T, pods map[string]*harness.Service) {
	t.Helper()
	const hours, site = 24, "foresite-node-1"
	var events strings.Builder
	for hour := range int64(hours) {
		fmt.Fprintf(&events, `{"time":%d,"site":%q,"item":"/old.mp4"}`+"\n", time.Now().Unix()-3600*(hours-1-hour), site)
	}
	events.WriteString(`{"kind":"purge","item":"/none"}`)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, pods["ingest"].URL+"/v1/events", strings.NewReader(events.String()))
	harness.Check(t, err)
	request.Header.Set("Authorization", "Bearer "+harness.Password)
	response, err := http.DefaultClient.Do(request)
	harness.Check(t, err)
	harness.Check(t, response.Body.Close())
	pods["placer"].AwaitMetric(hours, "foresite_requests_total", "site", site)
}

// manualACLs reads the table of what each process needs.
func manualACLs(manual string) (acls []kafka.ACLEntry) {
	name := regexp.MustCompile("[a-z-]+")
	for _, row := range regexp.MustCompile("(?m)^\\| `(node|ingest|forecaster|placer|router)` \\|(.*)\\|(.*)\\|(.*)\\|$").FindAllStringSubmatch(manual, -1) {
		allow := func(operation kafka.ACLOperationType, kind kafka.ResourceType, pattern kafka.PatternType, names ...string) {
			for _, name := range names {
				acls = append(acls, kafka.ACLEntry{
					Principal: "User:foresite-" + row[1], Host: "*", PermissionType: kafka.ACLPermissionTypeAllow,
					Operation: operation, ResourceType: kind, ResourcePatternType: pattern, ResourceName: "foresite." + name,
				})
			}
		}
		allow(kafka.ACLOperationTypeWrite, kafka.ResourceTypeTopic, kafka.PatternTypeLiteral, name.FindAllString(row[2], -1)...)
		allow(kafka.ACLOperationTypeRead, kafka.ResourceTypeTopic, kafka.PatternTypeLiteral, name.FindAllString(row[3], -1)...)
		allow(kafka.ACLOperationTypeRead, kafka.ResourceTypeGroup, kafka.PatternTypeLiteral, name.FindAllString(row[4], -1)...)
		if row[1] == "node" {
			continue
		}
		for _, operation := range []kafka.ACLOperationType{kafka.ACLOperationTypeDescribe, kafka.ACLOperationTypeDescribeConfigs, kafka.ACLOperationTypeCreate} {
			allow(operation, kafka.ResourceTypeTopic, kafka.PatternTypePrefixed, "")
		}
	}
	return acls
}

// startKafkaWithACLs denies all else to whoever logs in. The plain listener, which the test itself uses, stays open.
func startKafkaWithACLs(t *testing.T, acls []kafka.ACLEntry) *harness.Kafka {
	t.Helper()
	broker := harness.StartKafka(t)
	broker.Stop()
	config := broker.Command.Args[len(broker.Command.Args)-1]
	const authorizer = "\nauthorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer\nsuper.users=User:ANONYMOUS\n"
	harness.Check(t, os.WriteFile(config, []byte(harness.ReadFile(t, config)+authorizer), 0o600))
	broker.Restart()
	broker.AwaitReady()
	answer, err := broker.Client().CreateACLs(t.Context(), &kafka.CreateACLsRequest{ACLs: acls})
	harness.Check(t, err)
	harness.Check(t, errors.Join(answer.Errors...))
	return broker
}

func TestTheManualsPermissionsAreEnough(t *testing.T) {
	manual := checkout.Read(t, "docs/guides/security.md")
	broker := startKafkaWithACLs(t, manualACLs(manual))
	users := regexp.MustCompile("(?s)```text\n(node = .*?)```").FindStringSubmatch(manual)[1]
	users = strings.ReplaceAll(users, "permissions:", fmt.Sprintf("password: %q, permissions:", harness.Password))
	k, _ := secureKubelet(t, build(t, "overlays/secure"), broker, users)
	k.secrets["foresite-node"]["FORESITE_KAFKA_PASSWORD"], k.secrets["foresite-node"]["FORESITE_NATS_PASSWORD"] = harness.Password, harness.Password
	for _, workload := range k.all.workloads() {
		c, user := workload.container(), workload.Metadata.Name
		c.Env = append(c.Env, variable{Name: "FORESITE_KAFKA_USER", Value: user}, variable{Name: "FORESITE_NATS_USER", Value: user})
		addKafkaUser(t, broker, user, harness.Password)
	}
	pods := k.startAll(startOrigin(t), "foresite")
	postADayOfRequests(t, pods)
	awaitAFill(t, pods)
	stopAll(t, pods, 7)
	refusal := regexp.MustCompile(`(?i).*(permissions violation|authorization failed|not authorized).*`)
	for _, pod := range pods {
		if line := refusal.FindString(pod.Log()); line != "" {
			t.Errorf("%s was refused: %s", pod.Name, line)
		}
	}
}
