//go:build integration || bench

package harness

import (
	"fmt"
	"strings"
	"testing"
)

// NATS is a JetStream cluster, or one server, of separate processes. Their data outlives Restart.
type NATS struct {
	Nodes []*NATSNode
	// URL lists every node, separated by commas. ProxyURL lists their proxies.
	URL, ProxyURL string
}

// NATSNode is one server.
type NATSNode struct {
	*Process
	Addr  string
	Proxy *Proxy

	monitor string
}

// NATSServer builds the nats-server that go.mod pins, and returns its path.
func NATSServer(t testing.TB) string {
	t.Helper()
	return Build(t, "nats-server", "github.com/nats-io/nats-server/v2")
}

// StartNATS starts that many servers, and waits until JetStream serves. Each line of
// settings goes into every node's configuration file.
func StartNATS(t testing.TB, nodes int, settings ...string) *NATS {
	t.Helper()
	server := NATSServer(t)
	var routes, urls, proxyURLs []string
	for range nodes {
		routes = append(routes, FreeAddr(t))
	}
	cluster := &NATS{}
	for i, route := range routes {
		name := fmt.Sprint("nats-", i)
		node := &NATSNode{Addr: FreeAddr(t), monitor: FreeAddr(t)}
		config := fmt.Sprintf("server_name: %s\nlisten: %q\nhttp: %q\njetstream {store_dir: %q, max_file_store: 1TB}\n",
			name, node.Addr, node.monitor, brokerDir(t))
		if nodes > 1 {
			// Without no_advertise, clients would learn the addresses behind the proxies.
			config += fmt.Sprintf("cluster {name: test, listen: %q, no_advertise: true, routes: [\"nats://%s\"]}\n",
				route, strings.Join(routes, `", "nats://`))
		}
		node.Proxy = StartProxy(t, node.Addr)
		node.Process = Start(t, name, server, "--config", WriteFile(t, "nats.conf", config+strings.Join(settings, "\n")))
		cluster.Nodes = append(cluster.Nodes, node)
		urls, proxyURLs = append(urls, "nats://"+node.Addr), append(proxyURLs, "nats://"+node.Proxy.Addr)
	}
	cluster.URL, cluster.ProxyURL = strings.Join(urls, ","), strings.Join(proxyURLs, ",")
	cluster.AwaitReady()
	return cluster
}

// AwaitReady waits until every node is current with the cluster and its streams.
func (n *NATS) AwaitReady() {
	for _, node := range n.Nodes {
		node.t.Helper()
		node.AwaitURL("http://" + node.monitor + "/healthz")
	}
}
