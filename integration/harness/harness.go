//go:build integration || bench

// Package harness runs Foresite, Apache Kafka and NATS as separate processes on loopback.
//
// Whatever a function starts is ended when the test ends. A test that fails prints the end of each
// process's log and keeps the whole of it under .cache/logs.
package harness

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/checkout"
)

// Patience is how long a state is awaited. It is long because a passing test never waits it out.
const Patience = 3 * time.Minute

// Check ends the test if err is not nil.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Await polls until reached returns nil, and fails the test with its last error after Patience.
func Await(t testing.TB, what string, reached func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := reached()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s: %v", what, err)
		}
		time.Sleep(pause)
	}
}

// Need returns the path of an outside program. Without it the test is skipped, but in CI it fails.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		checkout.Missing(t, program+" is not installed")
	}
	return path
}

// NeedCommand is Need for what only a command can find, such as a Python package.
func NeedCommand(t testing.TB, what string, args ...string) {
	t.Helper()
	if (Command{Args: args}).Try(t).Status != 0 {
		checkout.Missing(t, "not installed: "+what)
	}
}

// FreeAddr reserves a loopback address until the test ends.
//
// The port is below the range that the kernel gives to outgoing connections, so it is still free when a
// killed server comes back. Holding the UDP port of the same number keeps other test processes off it.
func FreeAddr(t testing.TB) string {
	t.Helper()
	const first, count = 12000, 18000
	for range 1000 {
		addr := fmt.Sprintf("127.0.0.1:%d", first+rand.IntN(count))
		claim, err := net.ListenPacket("udp", addr)
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = claim.Close() })
		if listener, err := net.Listen("tcp", addr); err == nil {
			Check(t, listener.Close())
			return addr
		}
	}
	t.Fatal("found no free port")
	return ""
}

// WriteFile writes a file in a new temporary folder and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// ReadFile returns a file's text.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	Check(t, err)
	return string(text)
}

var client = http.Client{Timeout: 5 * time.Second}

// Get returns the body at a URL. Any status but 200 is an error.
func Get(url string) (string, error) {
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	body, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return "", err
	}
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s: %s", url, response.Status, strings.TrimSpace(string(body)))
	}
	return string(body), nil
}
