//go:build integration

package k8s

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/checkout"
)

func natsUsers(services, nodes string) string {
	return fmt.Sprintf("authorization {users: [{user: foresite, password: %q}, {user: foresite-node, password: %q}]}", services, nodes)
}

// The processes are started once, and stopAll fails if one has ended meanwhile.
func TestRunningPodsTakeUpAChangedTopologyAndChangedSecrets(t *testing.T) {
	kafka := harness.StartKafka(t)
	smaller := strings.ReplaceAll(checkout.Read(t, "deploy/k8s/base/topology.yaml"), "100GB", "7GB")
	for name, install := range map[string]struct {
		before, after manifests
		pods          int
	}{
		"overlay": {build(t, "overlays/secure"), buildFolder(t, layOver(t, checkout.Path(t, "deploy/k8s/overlays/secure"), "video", smaller)), 7},
		"chart":   {render(t, "secure"), render(t, "secure", "--set", "topology.sites[0].capacity=7GB,topology.sites[1].capacity=7GB"), 6},
	} {
		t.Run(name, func(t *testing.T) {
			addKafkaUser(t, kafka, "foresite", harness.Password)
			addKafkaUser(t, kafka, "foresite-node", nodePassword)
			k, nats := secureKubelet(t, install.before, kafka, natsUsers(harness.Password, nodePassword))
			pods := k.startAll(startOrigin(t), name)
			awaitAFill(t, pods)

			pods["node"].AwaitMetric(100e9, "foresite_node_capacity_bytes")
			k.all = install.after
			k.sync()
			pods["node"].AwaitMetric(7e9, "foresite_node_capacity_bytes")

			changeTokens(k, pods)
			changeBrokersLogins(k, pods, kafka, nats.Nodes[0])
			stopAll(t, pods, install.pods)
		})
	}
}

// awaitStatus waits until a request with a token gets a status.
func awaitStatus(t *testing.T, want int, method, url, token string) {
	t.Helper()
	harness.Await(t, "the status of "+url, func() error {
		request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(`{"kind":"purge","item":"/none"}`))
		harness.Check(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		harness.Check(t, err)
		harness.Check(t, response.Body.Close())
		if response.StatusCode != want {
			return fmt.Errorf("it is %d, want %d", response.StatusCode, want)
		}
		return nil
	})
}

// changeTokens replaces the full token and the peers', and adds a view token and takes it away again.
func changeTokens(k *kubelet, pods map[string]*harness.Service) {
	t, services, nodes := k.t, k.secrets["foresite"], k.secrets["foresite-node"]
	events, status, peer := pods["ingest"].URL+"/v1/events", pods["router"].URL+"/v1/status", pods["node"].URL+"/_foresite/peer"
	awaitStatus(t, http.StatusOK, http.MethodPost, events, harness.Password)
	awaitStatus(t, http.StatusBadRequest, http.MethodGet, peer, nodePassword) // let in, though it names no item

	services["FORESITE_TOKEN"], services["FORESITE_VIEW_TOKEN"], nodes["FORESITE_PEER_TOKEN"] = "full", "view", "peers"
	k.sync()
	awaitStatus(t, http.StatusOK, http.MethodPost, events, "full")
	awaitStatus(t, http.StatusUnauthorized, http.MethodPost, events, harness.Password)
	awaitStatus(t, http.StatusOK, http.MethodGet, status, "view")
	awaitStatus(t, http.StatusBadRequest, http.MethodGet, peer, "peers")
	awaitStatus(t, http.StatusUnauthorized, http.MethodGet, peer, nodePassword)

	delete(services, "FORESITE_VIEW_TOKEN")
	k.sync()
	awaitStatus(t, http.StatusUnauthorized, http.MethodGet, status, "view")
}

// changeBrokersLogins replaces all four passwords, and NATS's certificate with one of another authority. Both
// brokers then restart, so that every connection has to log in anew. The pods are frozen meanwhile, since one
// that logged in between the two halves of the change would be refused.
func changeBrokersLogins(k *kubelet, pods map[string]*harness.Service, kafka *harness.Kafka, nats *harness.NATSNode) {
	t, renewed := k.t, certtest.New(k.t)
	for _, user := range []string{"foresite", "foresite-node"} { // each has the Secret of its name
		k.secrets[user]["FORESITE_KAFKA_PASSWORD"], k.secrets[user]["FORESITE_NATS_PASSWORD"] = "kafka-of-"+user, "nats-of-"+user
	}
	k.secrets["foresite-ca"]["nats.pem"] = harness.ReadFile(t, renewed.CertFile)
	signal := func(signal syscall.Signal) {
		for _, pod := range pods {
			pod.Signal(signal)
		}
	}
	signal(syscall.SIGSTOP)
	k.sync()
	config := nats.Command.Args[len(nats.Command.Args)-1]
	text := strings.NewReplacer(
		natsUsers(harness.Password, nodePassword), natsUsers("nats-of-foresite", "nats-of-foresite-node"),
		kafka.Certificate.CertFile, renewed.CertFile, kafka.Certificate.KeyFile, renewed.KeyFile,
	).Replace(harness.ReadFile(t, config))
	harness.Check(t, os.WriteFile(config, []byte(text), 0o600))
	nats.Restart()
	for _, user := range []string{"foresite", "foresite-node"} {
		addKafkaUser(t, kafka, user, "kafka-of-"+user)
	}
	kafka.Stop()
	kafka.Restart()
	kafka.AwaitReady()
	signal(syscall.SIGCONT)
	awaitAFill(t, pods)
	awaitStatus(t, http.StatusOK, http.MethodPost, pods["ingest"].URL+"/v1/events", "full")
}

func TestANodeTakesUpTheOriginsNewHeadersAndAuthority(t *testing.T) {
	const key = "X-Origin-Key"
	var wanted atomic.Value
	origin := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if r.Header.Get(key) != wanted.Load() {
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer origin.Close()
	secrets := map[string]string{"FORESITE_PEER_TOKEN": "peers", "FORESITE_ORIGIN_HEADERS": key + ": old"}
	authority := map[string]string{"ca.crt": harness.ReadFile(t, certtest.New(t).CertFile)}
	k := kubelet{
		t: t, secrets: map[string]map[string]string{"foresite-node": secrets, "origin-ca": authority},
		addresses: []string{"kafka:9092", harness.FreeAddr(t), "nats:4222", harness.FreeAddr(t)}, // a node serves without its brokers
		all: render(t, "plain", "--set", "sites.ham.zone=a,sites.ham.storage.size=4Ti,nodes.existingSecret=foresite-node,nodes.sourceCA.secret=origin-ca",
			"--set", "topology.origin_url="+origin.URL),
	}
	wanted.Store("old")
	workload := k.all.find("StatefulSet", "foresite-site-ham")
	node := k.start(workload, 0, harness.FreeAddr(t))
	k.awaitProbes(workload.container(), node)
	film := node.URL + "/film.mp4"
	awaitStatus(t, http.StatusBadGateway, http.MethodGet, film, "")

	authority["ca.crt"] = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: origin.Certificate().Raw}))
	k.sync()
	node.AwaitURL(film)

	wanted.Store("new")
	awaitStatus(t, http.StatusForbidden, http.MethodGet, film, "")
	secrets["FORESITE_ORIGIN_HEADERS"] = key + ": new"
	k.sync()
	node.AwaitURL(film)
}
