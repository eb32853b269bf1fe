//go:build integration

package nodes

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// The shapes of a region.
const (
	ring  = "origin-v1 v1-v2 v2-v3 v3-v4 v4-origin"
	chain = "origin-v1 v1-v2 v2-v3 v3-v4"
)

// region is an origin, four sites and their control plane.
type region struct {
	t      *testing.T
	origin *origin
	sites  []*site

	topology             string
	kafka, nats          string
	routerURL, ingestURL string
	control              []*harness.Process
	// nodeFlags are given to every node. The timeouts are long, so that a busy machine does not change where bytes come from.
	nodeFlags []string
}

// newRegion starts only the origin, so that a test can put something in front of a site.
func newRegion(t *testing.T, capacity int64) *region {
	t.Helper()
	r := &region{t: t, origin: startOrigin(t), nodeFlags: []string{"--heartbeat", "1s", "--lookup-timeout", "10s", "--peer-timeout", "30s"}}
	for n := 1; n <= 4; n++ {
		addr := harness.FreeAddr(t)
		r.sites = append(r.sites, &site{
			t: t, name: fmt.Sprint("v", n), addr: addr, url: "http://" + addr, dir: filepath.Join(t.TempDir(), "cache"), capacity: capacity,
		})
	}
	return r
}

// start runs `foresite up` on its embedded brokers, and the nodes.
func (r *region) start(links, policy string) *region {
	r.t.Helper()
	r.describe(links)
	r.startUp(policy)
	r.startNodes()
	return r
}

func (r *region) describe(links string) {
	r.t.Helper()
	text := "region: test\norigin_url: " + r.origin.url + "\nsites:\n"
	for _, s := range r.sites {
		text += fmt.Sprintf("  - {name: %s, capacity: %d, url: %q, role: edge}\n", s.name, s.capacity, s.url)
	}
	text += "links:\n"
	for link := range strings.FieldsSeq(links) {
		text += "  - {between: [" + strings.Replace(link, "-", ", ", 1) + "]}\n"
	}
	r.topology = harness.WriteFile(r.t, "topology.yaml", text)
}

func (r *region) startUp(policy string) {
	r.t.Helper()
	addr, nats := harness.FreeAddr(r.t), harness.FreeAddr(r.t)
	r.kafka, r.nats, r.routerURL, r.ingestURL = harness.FreeAddr(r.t), "nats://"+nats, "http://"+addr, "http://"+addr
	_, kafkaPort, _ := net.SplitHostPort(r.kafka)
	_, natsPort, _ := net.SplitHostPort(nats)
	up := harness.Start(r.t, "up", harness.Foresite(r.t), "up", "--topology", r.topology, "--policy", policy,
		"--listen", addr, "--kafka-port", kafkaPort, "--nats-port", natsPort, "--data", r.t.TempDir())
	up.AwaitURL(r.routerURL + "/readyz")
	r.control = []*harness.Process{up}
}

// startServices runs Apache Kafka, NATS and the four services, each as a process.
func (r *region) startServices(policy string) {
	r.t.Helper()
	kafka, nats := harness.StartKafka(r.t), harness.StartNATS(r.t, 1)
	r.kafka, r.nats, r.control = kafka.Addr, nats.URL, []*harness.Process{kafka.Process, nats.Nodes[0].Process}
	var urls []string
	for _, name := range []string{"ingest", "forecaster", "placer", "router"} {
		addr := harness.FreeAddr(r.t)
		args := []string{harness.Foresite(r.t), name, "--topology", r.topology, "--kafka", r.kafka, "--listen", addr}
		if name != "ingest" {
			args = append(args, "--nats", r.nats, "--policy", policy)
		}
		r.control, urls = append(r.control, harness.Start(r.t, name, args...)), append(urls, "http://"+addr)
	}
	for i, service := range r.control[2:] {
		service.AwaitURL(urls[i] + "/readyz")
	}
	r.ingestURL, r.routerURL = urls[0], urls[3]
}

func (r *region) requireToken() {
	r.nodeFlags = append(r.nodeFlags, "--token-file", harness.WriteFile(r.t, "token", "for-peers"))
}

func (r *region) startNodes() {
	r.t.Helper()
	for _, s := range r.sites {
		s.Process = harness.Start(r.t, s.name, append([]string{
			cmp.Or(s.binary, harness.Foresite(r.t)), "node", "--topology", r.topology, "--site", s.name,
			"--dir", s.dir, "--listen", s.addr, "--kafka", r.kafka, "--nats", r.nats,
		}, r.nodeFlags...)...)
	}
	for _, s := range r.sites {
		s.AwaitURL("http://" + s.addr + "/readyz")
		s.AwaitLog("following commands")
	}
	harness.Await(r.t, "the router", func() error {
		_, err := r.lookup(r.sites[0], clip)
		return err
	})
}

// order runs an operator's command, which returns once the placer has applied it.
func (r *region) order(args ...string) {
	r.t.Helper()
	harness.Run(r.t, slices.Concat([]string{harness.Foresite(r.t)}, args,
		[]string{"--topology", r.topology, "--kafka", r.kafka, "--nats", r.nats, "--wait", harness.Patience.String()})...)
}

func (r *region) lookup(s *site, item string) (selection schemas.Selection, err error) {
	text, err := harness.Get(r.routerURL + "/v1/lookup?" + url.Values{"site": {s.name}, "item": {item}}.Encode())
	if err == nil {
		err = json.Unmarshal([]byte(text), &selection)
	}
	return selection, err
}

// awaitSources waits until the router ranks exactly these sites for an item.
func (r *region) awaitSources(s *site, item, want string) {
	r.t.Helper()
	harness.Await(r.t, "the sources of "+item+" for "+s.name+" to be "+want, func() error {
		selection, err := r.lookup(s, item)
		var names []string
		for _, source := range selection.Sources {
			names = append(names, source.Site)
		}
		if got := strings.Join(names, " "); got != want {
			return errors.Join(err, fmt.Errorf("they are %q", got))
		}
		return nil
	})
}

// awaitAgreement waits until no fill is under way, and the router's directory lists just what each disk holds.
func (r *region) awaitAgreement() {
	r.t.Helper()
	harness.Await(r.t, "the directory and the disks to agree", func() error {
		for _, s := range r.sites {
			held := s.files("items")
			if parts := s.files("scratch"); len(parts) > 0 {
				return fmt.Errorf("%s has the part files %v", s.name, parts)
			}
			for item := range library {
				selection, err := r.lookup(s, item)
				if _, onDisk := held[item]; err != nil || selection.Held != onDisk {
					return errors.Join(err, fmt.Errorf("%s at %s: in the directory %t, on disk %t", item, s.name, selection.Held, onDisk))
				}
			}
		}
		return nil
	})
	for _, s := range r.sites {
		s.checkFiles()
	}
}

type totals struct {
	Requests    int64 `json:"requests"`
	Hits        int64 `json:"hits"`
	OriginBytes int64 `json:"origin_bytes"`
}

// backtest runs a policy over the requests in the topic, once the nodes have reported them all.
func (r *region) backtest(policy string, requests int64) totals {
	r.t.Helper()
	var output struct{ Results []totals }
	harness.Await(r.t, "the requests to be in the topic", func() error {
		text := harness.Run(r.t, harness.Foresite(r.t), "backtest", "--kafka", r.kafka, "--topology", r.topology,
			"--policy", policy, "--events", "requests", "--json")
		harness.Check(r.t, json.Unmarshal([]byte(text), &output))
		if got := output.Results[0].Requests; got < requests {
			return fmt.Errorf("it has %d of %d", got, requests)
		}
		return nil
	})
	if got := output.Results[0].Requests; got != requests {
		r.t.Errorf("the topic has %d requests, and viewers made %d", got, requests)
	}
	return output.Results[0]
}
