//go:build integration

package k8s

import (
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/base/units"
)

// kubelet starts containers as local processes. It changes only addresses, the paths of mounts and settings.
type kubelet struct {
	t   *testing.T
	all manifests
	// secrets are those that an overlay leaves to the operator.
	secrets map[string]map[string]string
	// addresses are pairs of one in the cluster and the one on loopback that stands for it.
	addresses []string
	// claims are the folders that stand for the operator's volumes.
	claims map[string]string
	// settings override those of the manifests, as NAME=VALUE.
	settings []string
}

func (k *kubelet) data(configMap, secret string) map[string]string {
	k.t.Helper()
	if found := k.all.find("ConfigMap", configMap); found != nil {
		return found.Data
	}
	data := k.secrets[secret]
	if found := k.all.find("Secret", secret); found != nil {
		data = map[string]string{}
		for key, encoded := range found.Data {
			value, err := base64.StdEncoding.DecodeString(encoded)
			harness.Check(k.t, err)
			data[key] = string(value)
		}
	}
	if data == nil {
		k.t.Fatalf("there is no ConfigMap or Secret %q", configMap+secret)
	}
	return data
}

// mount returns pairs of a path in the container and the folder that stands for it.
func (k *kubelet) mount(workload *object) (paths []string) {
	k.t.Helper()
	spec, folders := workload.Spec.Template.Spec, map[string]string{}
	for _, claim := range workload.Spec.Claims {
		folders[claim.Metadata.Name] = k.t.TempDir()
		harness.Check(k.t, os.Mkdir(filepath.Join(folders[claim.Metadata.Name], "lost+found"), 0o700))
	}
	for _, volume := range spec.Volumes {
		if volume.Claim.Name != "" {
			folders[volume.Name] = k.claims[volume.Claim.Name]
			continue
		}
		folders[volume.Name] = k.t.TempDir()
		if volume.Empty != nil {
			continue
		}
		for name, text := range k.data(volume.ConfigMap.Name, volume.Secret.Name) {
			text = strings.NewReplacer(k.addresses...).Replace(text)
			harness.Check(k.t, os.WriteFile(filepath.Join(folders[volume.Name], name), []byte(text), 0o400))
		}
	}
	for _, mount := range spec.Containers[0].Mounts {
		if folders[mount.Name] == "" {
			k.t.Fatalf("%s has no volume %q", workload.Metadata.Name, mount.Name)
		}
		paths = append(paths, mount.Path, filepath.Join(folders[mount.Name], mount.SubPath))
	}
	return paths
}

func (k *kubelet) environment(c *container, podName string) (env []string) {
	k.t.Helper()
	for _, source := range c.EnvFrom {
		for name, value := range k.data(source.ConfigMap.Name, source.Secret.Name) {
			env = append(env, name+"="+value)
		}
	}
	for _, v := range c.Env {
		switch {
		case v.From.Field.Path == "metadata.name":
			v.Value = podName
		case v.From.Resource.Resource == "requests.memory":
			bytes, err := units.ParseSize(c.Resources.Requests["memory"] + "B")
			harness.Check(k.t, err)
			v.Value = fmt.Sprint(bytes)
		case v.From.Secret.Name != "":
			from := v.From.Secret
			v.Value = k.data("", from.Name)[from.Key]
			if v.Value == "" && from.Optional {
				continue
			}
			if v.Value == "" {
				k.t.Fatalf("the Secret %s has no %s", from.Name, from.Key)
			}
		case v.Value == "":
			k.t.Fatalf("cannot work out %s", v.Name)
		}
		env = append(env, v.Name+"="+v.Value)
	}
	return append(env, k.settings...)
}

// command is a workload's container, with further pairs of what to replace.
func (k *kubelet) command(workload *object, replace ...string) harness.Command {
	k.t.Helper()
	c := &workload.Spec.Template.Spec.Containers[0]
	local := strings.NewReplacer(slices.Concat(k.mount(workload), k.addresses, replace)...)
	command := harness.Command{Args: []string{harness.Foresite(k.t)}}
	for _, arg := range c.Args {
		command.Args = append(command.Args, local.Replace(arg))
	}
	for _, v := range k.environment(c, workload.Metadata.Name+"-0") {
		command.Env = append(command.Env, local.Replace(v))
	}
	return command
}

// oneBroker are the settings for the tests' brokers, which are single.
var oneBroker = []string{"FORESITE_KAFKA_REPLICAS=1", "FORESITE_NATS_REPLICAS=1"}

// start runs a workload's first pod, with its port at the given address, and waits for its probes.
func (k *kubelet) start(workload *object, addr string) *harness.Service {
	k.t.Helper()
	c, name := &workload.Spec.Template.Spec.Containers[0], workload.Metadata.Name+"-0"
	port := c.Ports[0]
	if scraped := workload.Spec.Template.Metadata.Annotations["prometheus.io/port"]; scraped != port.Number {
		k.t.Errorf("%s listens on %s and is scraped on %s", name, port.Number, scraped)
	}
	command := k.command(workload, net.JoinHostPort("0.0.0.0", port.Number), addr)
	service := &harness.Service{Process: command.Start(k.t, name), Kind: c.Args[0], URL: "http://" + addr}
	if c.Liveness == nil || c.Readiness == nil {
		k.t.Fatalf("%s lacks a probe", name)
	}
	for _, p := range []*probe{c.Startup, c.Liveness, c.Readiness} {
		if p == nil {
			continue
		}
		if p.Get.Port != port.Name {
			k.t.Fatalf("%s has no port %q", name, p.Get.Port)
		}
		service.AwaitURL(service.URL + p.Get.Path)
	}
	return service
}

// startAll returns our workloads' pods by their command.
func (k *kubelet) startAll(originAddr, prefix string) map[string]*harness.Service {
	k.t.Helper()
	nodeAddr := harness.FreeAddr(k.t)
	k.addresses = append(k.addresses, "origin:8080", originAddr, "foresite-node-0.foresite-node:8081", nodeAddr,
		"foresite-node-1.foresite-node:8081", harness.FreeAddr(k.t), "foresite-node-2.foresite-node:8081", harness.FreeAddr(k.t))
	pods := map[string]*harness.Service{}
	for _, workload := range k.all.workloads() {
		if !workload.ours() || workload.Kind == "Job" {
			continue
		}
		c, addr := &workload.Spec.Template.Spec.Containers[0], nodeAddr
		if workload.Kind == "Deployment" {
			addr = harness.FreeAddr(k.t)
		}
		c.Env = append(c.Env, variable{Name: "FORESITE_PREFIX", Value: prefix}) // the overlays share a broker
		pods[c.Args[0]] = k.start(workload, addr)
	}
	return pods
}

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
	t.Run("base", func(t *testing.T) {
		k := kubelet{
			t: t, all: build(t, "base"), secrets: map[string]map[string]string{"foresite": {"FORESITE_TOKEN": harness.Password}},
			addresses: []string{"kafka:9092", kafka.Addr, "nats:4222", harness.StartNATS(t, 1).Nodes[0].Addr}, settings: oneBroker,
		}
		stopAll(t, k.startAll(harness.FreeAddr(t), "base"), 4)
	})
	t.Run("trial", func(t *testing.T) {
		k := kubelet{t: t, all: build(t, "overlays/trial"), addresses: []string{"kafka:9092", kafka.Addr}}
		k.startTrialNATS()
		pods := k.startAll(startOrigin(t), "trial")
		checkMonitoring(t, pods, "only-for-a-trial")
		stopAll(t, pods, 5)
	})
	t.Run("secure", func(t *testing.T) {
		addKafkaUser(t, kafka, "foresite-node", nodePassword)
		users := fmt.Sprintf("authorization {users: [{user: foresite, password: %q}, {user: foresite-node, password: %q}]}", harness.Password, nodePassword)
		pods := secureKubelet(t, kafka, users).startAll(startOrigin(t), "secure")
		awaitAFill(t, pods)
		stopAll(t, pods, 5)
	})
}

// startTrialNATS runs the overlay's own configuration, which shows that its store has room for our streams.
func (k *kubelet) startTrialNATS() {
	workload, client, monitor := k.all.find("StatefulSet", "nats"), harness.FreeAddr(k.t), harness.FreeAddr(k.t)
	k.addresses = append(k.addresses,
		"nats:4222", client, "0.0.0.0:4222", client, "0.0.0.0:8222", monitor, "/var/lib/nats", k.t.TempDir())
	c, local := workload.Spec.Template.Spec.Containers[0], strings.NewReplacer(k.mount(workload)...)
	args := []string{harness.NATSServer(k.t)}
	for _, arg := range c.Args {
		args = append(args, local.Replace(arg))
	}
	harness.Start(k.t, "nats", args...).AwaitURL("http://" + monitor + c.Readiness.Get.Path)
}
