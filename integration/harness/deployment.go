//go:build integration || bench

package harness

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/foresite/schemas"
)

// Deployment runs Foresite's commands with common settings, under a prefix of its own, so that tests
// can share brokers.
type Deployment struct {
	Names schemas.Names
	// Env holds the settings as a ConfigMap would. Of two entries for a name, the later counts.
	Env []string
	// Binary, if set, is run in place of this checkout's.
	Binary string

	t        testing.TB
	replicas map[string]int
}

var deployments atomic.Int64

// Deploy names the brokers. Settings are flags without their dashes, such as "policy=pbc".
func Deploy(t testing.TB, kafka, nats string, settings ...string) *Deployment {
	d := &Deployment{Names: schemas.Names(fmt.Sprint("test", deployments.Add(1))), t: t, replicas: map[string]int{}}
	d.Set("prefix="+string(d.Names), "kafka="+kafka, "nats="+nats, "kafka-partitions=2")
	d.Set(settings...)
	return d
}

// Set changes settings for the commands that are started from now on.
func (d *Deployment) Set(settings ...string) {
	for _, setting := range settings {
		flag, value, _ := strings.Cut(setting, "=")
		d.Env = append(d.Env, "FORESITE_"+strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))+"="+value)
	}
}

// Command is one of Foresite's, with the deployment's settings.
func (d *Deployment) Command(args ...string) Command {
	d.t.Helper()
	return Command{Args: append([]string{cmp.Or(d.Binary, Foresite(d.t))}, args...), Env: slices.Clone(d.Env)}
}

// Run runs a command that must succeed, and returns its standard output.
func (d *Deployment) Run(args ...string) string {
	d.t.Helper()
	return d.Command(args...).Run(d.t)
}

// Service is a replica of a service.
type Service struct {
	*Process
	Kind, URL string
}

// Start starts a replica, and does not wait for it.
func (d *Deployment) Start(kind string, args ...string) *Service {
	d.t.Helper()
	addr := FreeAddr(d.t)
	d.replicas[kind]++
	name := fmt.Sprint(d.Names, "-", kind, "-", d.replicas[kind])
	process := d.Command(append([]string{kind, "--listen", addr}, args...)...).Start(d.t, name)
	process.KeepsStacks = true
	return &Service{process, kind, "http://" + addr}
}

// StartAll starts a replica of each kind, and waits until they are ready.
func (d *Deployment) StartAll(kinds ...string) (services []*Service) {
	d.t.Helper()
	for _, kind := range kinds {
		services = append(services, d.Start(kind))
	}
	for _, service := range services {
		service.AwaitReady()
	}
	return services
}

// AwaitReady waits for the readiness probe to pass.
func (s *Service) AwaitReady() {
	s.t.Helper()
	s.AwaitURL(s.URL + "/readyz")
}

// AwaitMetric waits until the series of a name and labels add up to a value.
func (s *Service) AwaitMetric(want float64, name string, labels ...string) {
	s.t.Helper()
	s.Await(fmt.Sprint(name, labels, " of ", s.Name), func() error {
		samples, err := Scrape(s.URL)
		if got := samples.Sum(name, labels...); err == nil && (got != want || len(samples.Select(name, labels...)) == 0) {
			return fmt.Errorf("it is %v, not %v", got, want)
		}
		return err
	})
}

// Tail decodes what `foresite tail` prints of a topic or subject, up to its present end.
func Tail[T any](d *Deployment, name string, args ...string) (lines []T) {
	d.t.Helper()
	for line := range strings.Lines(d.Run(append([]string{"tail", name, "--exit"}, args...)...)) {
		var value T
		Check(d.t, json.Unmarshal([]byte(line), &value))
		lines = append(lines, value)
	}
	return lines
}
