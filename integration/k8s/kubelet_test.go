//go:build integration

package k8s

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/testkit/mounttest"
)

// kubelet starts containers as local processes. It changes only addresses, the paths of mounts and settings.
type kubelet struct {
	t   *testing.T
	all manifests
	// secrets are those that the manifests leave to the operator.
	secrets map[string]map[string]string
	// addresses are pairs of one in the cluster and the one on loopback that stands for it.
	addresses []string
	// claims are the folders that stand for the operator's volumes.
	claims map[string]string
	// settings override those of the manifests, as NAME=VALUE.
	settings []string

	mounted map[string]volume // by folder
}

// data is nil if there is no such ConfigMap or Secret.
func (k *kubelet) data(configMap, secret string) map[string]string {
	k.t.Helper()
	if found := k.all.find("ConfigMap", configMap); found != nil {
		return found.Data
	}
	found := k.all.find("Secret", secret)
	if found == nil {
		return k.secrets[secret]
	}
	data := map[string]string{}
	for key, encoded := range found.Data {
		value, err := base64.StdEncoding.DecodeString(encoded)
		harness.Check(k.t, err)
		data[key] = string(value)
	}
	return data
}

func (k *kubelet) secretFiles(source secretSource) map[string]string {
	k.t.Helper()
	name := cmp.Or(source.Name, source.SecretName)
	data := k.data("", name)
	if data == nil && !source.Optional {
		k.t.Fatalf("there is no Secret %q", name)
	}
	if source.Items == nil {
		return data
	}
	files := map[string]string{}
	for _, item := range source.Items {
		if value, has := data[item.Key]; has {
			files[item.Path] = value
		} else if !source.Optional {
			k.t.Fatalf("the Secret %s has no %s", name, item.Key)
		}
	}
	return files
}

func (k *kubelet) files(v volume) map[string]string {
	k.t.Helper()
	files := map[string]string{}
	for name, text := range k.data(v.ConfigMap.Name, "") {
		files[name] = strings.NewReplacer(k.addresses...).Replace(text)
	}
	if v.Secret != nil {
		maps.Copy(files, k.secretFiles(*v.Secret))
	}
	for _, source := range v.Projected.Sources {
		maps.Copy(files, k.secretFiles(source.Secret))
	}
	return files
}

// sync brings the running pods' mounts up to date. As on a cluster, a ConfigMap that is gone leaves its files.
func (k *kubelet) sync() {
	k.t.Helper()
	for folder, v := range k.mounted {
		if v.ConfigMap.Name == "" || k.all.find("ConfigMap", v.ConfigMap.Name) != nil {
			mounttest.Write(k.t, folder, k.files(v))
		}
	}
}

func (k *kubelet) newDisk() string {
	folder := k.t.TempDir()
	harness.Check(k.t, os.Mkdir(filepath.Join(folder, "lost+found"), 0o700))
	return folder
}

func (k *kubelet) folder(v volume) string {
	k.t.Helper()
	switch {
	case k.all.find("PersistentVolumeClaim", v.Claim.Name) != nil:
		return k.newDisk()
	case v.Claim.Name != "":
		return k.claims[v.Claim.Name]
	}
	folder := k.t.TempDir()
	if v.ConfigMap.Name != "" || v.Secret != nil || v.Projected.Sources != nil {
		mounttest.Write(k.t, folder, k.files(v))
		if k.mounted == nil {
			k.mounted = map[string]volume{}
		}
		k.mounted[folder] = v
	}
	return folder
}

// mount returns pairs of a path in the container and the folder that stands for it.
func (k *kubelet) mount(workload *object) (paths []string) {
	k.t.Helper()
	folders := map[string]string{}
	for _, claim := range workload.Spec.Claims {
		folders[claim.Metadata.Name] = k.newDisk()
	}
	for _, v := range workload.Spec.Template.Spec.Volumes {
		folders[v.Name] = k.folder(v)
	}
	for _, mount := range workload.container().Mounts {
		folder := folders[mount.Name]
		if folder == "" {
			k.t.Fatalf("%s has no volume %q", workload.Metadata.Name, mount.Name)
		}
		if _, changes := k.mounted[folder]; changes && mount.SubPath != "" {
			k.t.Fatalf("%s mounts %q with a subPath, which no change reaches", workload.Metadata.Name, mount.Name)
		}
		paths = append(paths, mount.Path, filepath.Join(folder, mount.SubPath))
	}
	return paths
}

func podName(workload *object, index int) string {
	return fmt.Sprint(workload.Metadata.Name, "-", index)
}

func (k *kubelet) environment(workload *object, index int) (env []string) {
	k.t.Helper()
	c := workload.container()
	for _, source := range c.EnvFrom {
		data := k.data(source.ConfigMap.Name, source.Secret.Name)
		if data == nil {
			k.t.Fatalf("there is no ConfigMap or Secret %q", source.ConfigMap.Name+source.Secret.Name)
		}
		for name, value := range data {
			env = append(env, name+"="+value)
		}
	}
	for _, v := range c.Env {
		value := strings.ReplaceAll(v.Value, "$$", "$")
		switch {
		case v.From.Field.Path == "metadata.name":
			value = podName(workload, index)
		case v.From.Field.Path == "metadata.labels['foresite/site']":
			value = workload.podLabels(index)["foresite/site"]
		case v.From.Resource.Resource == "requests.memory":
			bytes, err := units.ParseSize(c.Resources.Requests["memory"] + "B")
			harness.Check(k.t, err)
			value = fmt.Sprint(bytes)
		case v.From.Secret.Name != "":
			value = k.data("", v.From.Secret.Name)[v.From.Secret.Key]
			if value == "" && v.From.Secret.Optional {
				continue
			}
		}
		if value == "" {
			k.t.Fatalf("%s has no value for %s", workload.Metadata.Name, v.Name)
		}
		env = append(env, v.Name+"="+value)
	}
	return append(env, k.settings...)
}

// command is the container of a workload's pod, with further pairs of what to replace in its arguments.
func (k *kubelet) command(workload *object, index int, replace ...string) harness.Command {
	k.t.Helper()
	paths := slices.Concat(k.mount(workload), k.addresses)
	command := harness.Command{Args: []string{harness.Foresite(k.t)}}
	for _, arg := range workload.container().Args {
		command.Args = append(command.Args, strings.NewReplacer(slices.Concat(paths, replace)...).Replace(arg))
	}
	for _, v := range k.environment(workload, index) {
		command.Env = append(command.Env, strings.NewReplacer(paths...).Replace(v))
	}
	return command
}

// start runs a pod with its port at the given address.
func (k *kubelet) start(workload *object, index int, addr string) *harness.Service {
	k.t.Helper()
	c, name := workload.container(), podName(workload, index)
	port := c.Ports[0].Number
	if scraped := workload.Spec.Template.Metadata.Annotations["prometheus.io/port"]; workload.ours() && scraped != port {
		k.t.Errorf("%s listens on %s and is scraped on %s", name, port, scraped)
	}
	command := k.command(workload, index, net.JoinHostPort("0.0.0.0", port), addr)
	return &harness.Service{Process: command.Start(k.t, name), Kind: c.Args[0], URL: "http://" + addr}
}

func (k *kubelet) awaitProbes(c *container, service *harness.Service) {
	k.t.Helper()
	if c.Liveness == nil || c.Readiness == nil {
		k.t.Fatalf("%s lacks a probe", service.Name)
	}
	for _, p := range []*probe{c.Startup, c.Liveness, c.Readiness} {
		if p == nil {
			continue
		}
		if p.Get.Port != c.Ports[0].Name {
			k.t.Fatalf("%s has no port %q", service.Name, p.Get.Port)
		}
		service.AwaitURL(service.URL + p.Get.Path)
	}
}

// expose gives a pod an address, and has the names of the Services that select it lead there.
func (k *kubelet) expose(workload *object, index int) string {
	addr := harness.FreeAddr(k.t)
	for _, service := range k.all.selecting("Service", workload.podLabels(index)) {
		host := service.Metadata.Name
		if service.Spec.ClusterIP == "None" {
			host = podName(workload, index) + "." + host
		}
		for _, name := range []string{host, host + ".video.svc"} {
			k.addresses = append(k.addresses, "//"+net.JoinHostPort(name, service.Spec.Ports[0].Port), "//"+addr)
		}
	}
	return addr
}

// startAll runs every node and one pod of each Deployment, and waits for their probes. It returns them by their
// command, with further nodes as node-1 and so on. The origin's address is empty for a trial, which has its own.
func (k *kubelet) startAll(originAddr, prefix string) map[string]*harness.Service {
	k.t.Helper()
	if originAddr != "" {
		k.addresses = append(k.addresses, "//origin:8080", "//"+originAddr)
	}
	k.settings = append(slices.Clip(k.settings), "FORESITE_PREFIX="+prefix) // the installs share a broker
	type plan struct {
		workload *object
		index    int
		addr     string
	}
	plans := map[string]plan{}
	nodes := 0
	for _, workload := range k.all.workloads() {
		if workload.command() == "node" {
			for index := range workload.Spec.Replicas {
				plans[strings.TrimSuffix(fmt.Sprint("node-", nodes), "-0")] = plan{workload, index, k.expose(workload, index)}
				nodes++
			}
		} else if workload.Kind == "Deployment" {
			plans[workload.command()] = plan{workload, 0, k.expose(workload, 0)}
		}
	}
	pods := map[string]*harness.Service{}
	for name, p := range plans {
		pods[name] = k.start(p.workload, p.index, p.addr)
	}
	for name, p := range plans {
		k.awaitProbes(p.workload.container(), pods[name])
	}
	return pods
}
