//go:build integration

package k8s

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// oneBroker are the settings for the tests' brokers, which are single.
var oneBroker = []string{"FORESITE_KAFKA_REPLICAS=1", "FORESITE_NATS_REPLICAS=1"}

func stopAll(t *testing.T, pods map[string]*harness.Service, want int) {
	t.Helper()
	if len(pods) != want {
		t.Errorf("ran %d workloads, want %d", len(pods), want)
	}
	for _, pod := range pods {
		if status := pod.Stop(); status != 0 {
			t.Errorf("%s exited with status %d on SIGTERM", pod.Name, status)
		}
		if strings.Contains(pod.Log(), "is unknown, and is ignored") || strings.Contains(pod.Log(), harness.Password) {
			t.Errorf("%s has a misspelt variable, or logged a secret", pod.Name)
		}
	}
}

func TestPodsPassTheirProbes(t *testing.T) {
	kafka := harness.StartKafka(t)
	for name, all := range map[string]manifests{"base": build(t, "base"), "plain": render(t, "plain")} {
		t.Run(name, func(t *testing.T) {
			k := kubelet{
				t: t, all: all, secrets: map[string]map[string]string{"foresite": {"FORESITE_TOKEN": harness.Password}},
				addresses: []string{"kafka:9092", kafka.Addr, "nats:4222", harness.StartNATS(t, 1).Nodes[0].Addr}, settings: oneBroker,
			}
			stopAll(t, k.startAll(harness.FreeAddr(t), name), 4)
		})
	}
	t.Run("trial", func(t *testing.T) {
		k := kubelet{t: t, all: build(t, "overlays/trial"), addresses: []string{"kafka:9092", kafka.Addr}}
		k.startTrialNATS("nats", "nats:4222")
		pods := k.startAll("", "trial")
		checkMonitoring(t, pods, "only-for-a-trial")
		checkEachURLLeadsToItsSite(t, pods)
		checkTheSamplePlays(t, pods)
		stopAll(t, pods, 8)
	})
	t.Run("chart's trial", func(t *testing.T) {
		k := kubelet{t: t, all: render(t, "trial"), addresses: []string{"foresite-kafka.video.svc:9092", kafka.Addr}}
		k.startTrialNATS("foresite-nats", "foresite-nats.video.svc:4222")
		pods := k.startAll("", "chart")
		checkEachURLLeadsToItsSite(t, pods)
		checkTheSamplePlays(t, pods)
		if status := k.command(k.all.find("Deployment", "foresite-placer"), 0, "placer", "status", "--listen=0.0.0.0:8080", "--json").Run(t); !strings.Contains(status, "north") {
			t.Errorf("status, in the placer's container as the chart's notes have it, prints %s", status)
		}
		stopAll(t, pods, 8)
	})
	t.Run("sites", func(t *testing.T) {
		k := kubelet{
			t: t, all: build(t, "overlays/sites"), settings: oneBroker,
			addresses: []string{"kafka:9092", kafka.Addr, "nats:4222", harness.StartNATS(t, 1).Nodes[0].Addr},
			secrets:   map[string]map[string]string{"foresite": {"FORESITE_TOKEN": harness.Password}, "foresite-node": {"FORESITE_PEER_TOKEN": nodePassword}},
		}
		pods := k.startAll(startOrigin(t), "sites")
		checkEachURLLeadsToItsSite(t, pods)
		awaitAFill(t, pods)
		stopAll(t, pods, 6)
	})
}

// checkTheSamplePlays decodes the start of a title through a node, until that has served some from its disk.
func checkTheSamplePlays(t *testing.T, pods map[string]*harness.Service) {
	t.Helper()
	play := func(pod *harness.Service) string {
		return harness.Run(t, harness.Need(t, "ffmpeg"), "-nostdin", "-xerror", "-v", "error", "-i", pod.URL+"/vod/red/index.m3u8", "-t", "9", "-f", "framecrc", "-")
	}
	want := play(pods["sample-origin"])
	if frames := strings.Count(want, "\n0,"); frames != 9*12 {
		t.Fatalf("the origin gave %d frames", frames)
	}
	node := pods["node"]
	node.Await("a hit", func() error {
		if play(node) != want {
			t.Fatalf("%s plays other frames than the origin", node.Name)
		}
		samples, err := harness.Scrape(node.URL)
		if samples.Sum("foresite_node_requests_total", "result", "hit") == 0 {
			return errors.Join(err, errors.New("there is none"))
		}
		return nil
	})
}

// checkEachURLLeadsToItsSite reads the topology as a node has it, with the Services' names resolved.
func checkEachURLLeadsToItsSite(t *testing.T, pods map[string]*harness.Service) {
	t.Helper()
	setting := func(pod *harness.Service, name string) string {
		env := pod.Command.Env
		return strings.TrimPrefix(env[slices.IndexFunc(env, func(v string) bool { return strings.HasPrefix(v, name+"=") })], name+"=")
	}
	topo, err := topology.Load(setting(pods["node"], "FORESITE_TOPOLOGY"))
	harness.Check(t, err)
	for _, pod := range pods {
		if pod.Kind == "node" {
			site, _ := topo.Site(setting(pod, "FORESITE_SITE"))
			coretest.Equal(t, topo.Sites[site].URL, pod.URL)
		}
	}
}

// startTrialNATS runs the trial's own configuration, which shows that its store has room for our streams.
func (k *kubelet) startTrialNATS(name, address string) {
	workload, client, monitor := k.all.find("StatefulSet", name), harness.FreeAddr(k.t), harness.FreeAddr(k.t)
	k.addresses = append(k.addresses,
		address, client, "0.0.0.0:4222", client, "0.0.0.0:8222", monitor, "/var/lib/nats", k.t.TempDir())
	c, local := workload.container(), strings.NewReplacer(k.mount(workload)...)
	args := []string{harness.NATSServer(k.t)}
	for _, arg := range c.Args {
		args = append(args, local.Replace(arg))
	}
	harness.Start(k.t, "nats", args...).AwaitURL("http://" + monitor + c.Readiness.Get.Path)
}
