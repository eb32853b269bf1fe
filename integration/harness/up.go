//go:build integration || bench

package harness

import (
	"net"
	"testing"
)

// StartUp runs `foresite up` on its embedded brokers until it is ready. It returns the flags by which a
// node or an order finds the region.
func StartUp(t testing.TB, topology string, flags ...string) (region []string) {
	t.Helper()
	return StartUpAt(t, FreeAddr(t), topology, flags...)
}

// StartUpAt is StartUp with the address of its pages and metrics.
func StartUpAt(t testing.TB, control, topology string, flags ...string) (region []string) {
	t.Helper()
	kafka, nats := FreeAddr(t), FreeAddr(t)
	_, kafkaPort, _ := net.SplitHostPort(kafka)
	_, natsPort, _ := net.SplitHostPort(nats)
	command := []string{Foresite(t), "up", "--topology", topology, "--listen", control, "--kafka-port", kafkaPort, "--nats-port", natsPort}
	Start(t, "up", append(command, flags...)...).AwaitURL("http://" + control + "/readyz")
	return []string{"--topology", topology, "--kafka", kafka, "--nats", "nats://" + nats}
}
