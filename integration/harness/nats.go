//go:build integration || bench

package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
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

	monitor, dir string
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
		node := &NATSNode{Addr: FreeAddr(t), monitor: FreeAddr(t), dir: brokerDir(t)}
		config := fmt.Sprintf("server_name: %s\nlisten: %q\nhttp: %q\njetstream {store_dir: %q, max_file_store: 1TB}\n",
			name, node.Addr, node.monitor, node.dir)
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

// Snapshot copies the running servers' disks as a loss of power would leave them. The function that it returns kills all
// servers and starts them on those copies, so that they lose what they have acknowledged since.
func (n *NATS) Snapshot(t testing.TB) (rollBack func()) {
	t.Helper()
	n.signal(syscall.SIGSTOP)
	copies := brokerDir(t)
	for _, node := range n.Nodes {
		node.awaitFrozen()
	}
	for _, node := range n.Nodes {
		Check(t, os.CopyFS(filepath.Join(copies, node.Name), os.DirFS(node.dir)))
	}
	n.signal(syscall.SIGCONT)
	return func() {
		for _, node := range n.Nodes {
			node.Kill()
		}
		for _, node := range n.Nodes {
			Check(t, os.RemoveAll(node.dir))
			Check(t, os.Rename(filepath.Join(copies, node.Name), node.dir))
			node.Restart()
		}
	}
}

func (n *NATS) signal(signal syscall.Signal) {
	for _, node := range n.Nodes {
		if node.Running() {
			node.Signal(signal)
		}
	}
}

// awaitFrozen waits until SIGSTOP has reached every thread, where /proc tells.
func (n *NATSNode) awaitFrozen() {
	Await(n.t, n.Name+" to stop", func() error {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", n.PID())) // the pattern is well formed
		for _, thread := range threads {
			if status, err := os.ReadFile(thread); err == nil && n.Running() && !strings.Contains(string(status), "(stopped)") {
				return fmt.Errorf("%s runs", thread)
			}
		}
		return nil
	})
}

// AwaitReady waits until every node is current with the cluster and its streams.
func (n *NATS) AwaitReady() {
	for _, node := range n.Nodes {
		node.t.Helper()
		node.AwaitURL("http://" + node.monitor + "/healthz")
	}
}
