//go:build integration

// Package manual follows the getting-started page as a reader would.
package manual

import (
	"cmp"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

const pageName = "docs/getting-started.md"

func TestGettingStartedWorksAsWritten(t *testing.T) {
	harness.Need(t, "curl")
	harness.Need(t, "helm")
	steps, err := readSteps(withFreePorts(t, checkout.Read(t, pageName)))
	harness.Check(t, err)
	folder := t.TempDir()
	reader := startShell(t, folder)
	reader.send("CHART='%s'", checkout.Path(t, "deploy/helm/foresite"))
	t.Cleanup(func() { showLogs(t, folder) })
	for _, step := range steps {
		follow(t, reader, step)
	}
	if report := harness.ReadFile(t, filepath.Join(folder, "report.html")); !strings.Contains(report, "<svg") {
		t.Error("the report has no chart")
	}
}

func follow(t *testing.T, reader *shell, s step) {
	t.Helper()
	place := fmt.Sprintf("%s:%d", pageName, s.line)
	if s.repeat {
		reader.Await(place, func() error {
			output, err := reader.run(s.script)
			return cmp.Or(err, s.check(output()))
		})
		return
	}
	output, err := reader.run(s.script)
	if err == nil && strings.Contains(s.script, "&\n") {
		reader.Await(place, func() error { return s.check(output()) })
	}
	if err := cmp.Or(err, s.check(output())); err != nil {
		t.Fatalf("%s: %v", place, err)
	}
}

var port = regexp.MustCompile(`(127\.0\.0\.1:|--listen |-port )(\d+)`)

// withFreePorts replaces each of a page's ports, so that the test meets no other server.
func withFreePorts(t *testing.T, page string) string {
	free := map[string]string{}
	return port.ReplaceAllStringFunc(page, func(match string) string {
		parts := port.FindStringSubmatch(match)
		before, number := parts[1], parts[2]
		if free[number] == "" {
			_, free[number], _ = net.SplitHostPort(harness.FreeAddr(t))
		}
		return before + free[number]
	})
}

// showLogs prints what the page's jobs wrote, if the test has failed.
func showLogs(t *testing.T, folder string) {
	if !t.Failed() {
		return
	}
	logs, err := filepath.Glob(filepath.Join(folder, "*.log"))
	harness.Check(t, err)
	for _, log := range logs {
		t.Logf("%s:\n%s", filepath.Base(log), harness.ReadFile(t, log))
	}
}
