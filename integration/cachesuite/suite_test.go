//go:build integration

// Package cachesuite runs the public HTTP caching suite, the npm package http-cache-tests, against a node
// and against nginx.
package cachesuite

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

// outcome is what became of one required test.
type outcome struct {
	ID     string
	Passed bool
	// WithPremises says that the optional tests which it builds on passed too, as the suite's site counts.
	WithPremises bool
	Why          string
}

// nginxConfig has the settings that the suite's own runs of nginx have.
const nginxConfig = `
proxy_cache_path %s levels=1:2 keys_zone=suite:8m;
server { listen %s; location / { proxy_pass http://%s; proxy_cache suite; proxy_cache_revalidate on; } }`

func startNginx(t *testing.T, origin string) (url string) {
	addr := harness.FreeAddr(t)
	harness.StartNginx(t, "nginx", addr, "1", fmt.Sprintf(nginxConfig, t.TempDir(), addr, origin))
	return "http://" + addr
}

// startNode runs a node and a placer that stores everything.
func startNode(t *testing.T, origin string, flags ...string) (url string) {
	url = "http://" + harness.FreeAddr(t)
	topology := harness.WriteFile(t, "topology.yaml", fmt.Sprintf(
		"origin_url: http://%s\nsites: [{name: v1, capacity: 1GB, url: %q}]\nlinks: [{between: [origin, v1]}]\n", origin, url))
	region := harness.StartUp(t, topology, "--policy", "lru")
	node := harness.Start(t, "node", slices.Concat([]string{harness.Foresite(t), "node", "--site", "v1", "--dir", t.TempDir()}, region, flags)...)
	node.AwaitLog("following commands")
	return url
}

func count(t *testing.T, cache string, outcomes []outcome) (passed, withPremises int) {
	for _, o := range outcomes {
		if o.Passed {
			passed++
		}
		if o.WithPremises {
			withPremises++
		}
	}
	t.Logf("%s passes %d of %d required tests, and %d with their premises", cache, passed, len(outcomes), withPremises)
	return passed, withPremises
}

func TestTheNodePassesAsManyRequiredTestsAsNginx(t *testing.T) {
	suite := checkout.Path(t, ".cache", "npm", "node_modules", "http-cache-tests")
	if _, err := os.Stat(suite); err != nil {
		checkout.Missing(t, "the suite is not installed: run make http-cache-tests")
	}
	runner := []string{harness.Need(t, "node"), "--no-warnings", checkout.Path(t, "integration", "cachesuite", "run.mjs"), suite}
	var node, nodeLikeNginx, nginx []outcome
	var runs sync.WaitGroup
	run := func(into *[]outcome, start func(origin string) string) {
		origin := harness.FreeAddr(t)
		command := harness.Command{Args: slices.Concat(runner, []string{origin, start(origin)})}
		runs.Go(func() {
			result := command.Try(t)
			if err := json.Unmarshal([]byte(result.Stdout), into); err != nil {
				t.Errorf("%v: %s", err, result.Stderr)
			}
		})
	}
	run(&node, func(origin string) string { return startNode(t, origin) })
	// Many tests build on one that wants no default lifetime, and nginx is given none.
	run(&nodeLikeNginx, func(origin string) string { return startNode(t, origin, "--default-lifetime", "0s") })
	run(&nginx, func(origin string) string { return startNginx(t, origin) })
	runs.Wait()
	for _, o := range node {
		if !o.Passed {
			t.Logf("the node fails %s: %s", o.ID, o.Why)
		}
	}
	ours, _ := count(t, "the node", node)
	_, oursStrictly := count(t, "the node without a default lifetime", nodeLikeNginx)
	theirs, theirsStrictly := count(t, "nginx", nginx)
	if theirs < len(nginx)/2 {
		t.Error("nginx fails so many that the run itself must be at fault")
	}
	if ours < theirs || oursStrictly < theirsStrictly {
		t.Error("the node passes fewer than nginx")
	}
}
