//go:build integration

// Package k8s checks deploy/k8s and deploy/helm as far as that can be done without a kubelet.
package k8s

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

// object holds the fields of a manifest that the tests read, whatever its kind.
type object struct {
	Kind     string
	Metadata metadata
	Data     map[string]string
	Spec     struct {
		Replicas int
		Selector selector
		// These two are a Service's.
		ClusterIP string `yaml:"clusterIP"`
		Ports     []struct{ Port string }
		// These two are a NetworkPolicy's.
		Pods       selector `yaml:"podSelector"`
		Directions []string `yaml:"policyTypes"`
		Template   struct {
			Metadata metadata
			Spec     pod
		}
		Claims []struct{ Metadata metadata } `yaml:"volumeClaimTemplates"`
	}
}

type metadata struct {
	Name                string
	Labels, Annotations map[string]string
}

// selector is a Service's plain map, or another kind's matchLabels.
type selector struct {
	Match map[string]string `yaml:"matchLabels"`
	Among []struct {
		Key    string
		Values []string
	} `yaml:"matchExpressions"`
	Plain map[string]string `yaml:",inline"`
}

type pod struct {
	Containers []container
	Init       []container `yaml:"initContainers"`
	Security   struct {
		NonRoot bool                  `yaml:"runAsNonRoot"`
		Seccomp struct{ Type string } `yaml:"seccompProfile"`
	} `yaml:"securityContext"`
	Volumes []volume
}

type volume struct {
	Name      string
	ConfigMap struct{ Name string } `yaml:"configMap"`
	Secret    *secretSource
	Projected struct {
		Sources []struct{ Secret secretSource }
	}
	Claim struct {
		Name string `yaml:"claimName"`
	} `yaml:"persistentVolumeClaim"`
}

// secretSource has its name under one key in a volume, and under the other in a projection.
type secretSource struct {
	Name       string
	SecretName string `yaml:"secretName"`
	Optional   bool
	Items      []struct{ Key, Path string }
}

type container struct {
	Image   string
	Args    []string
	EnvFrom []struct {
		ConfigMap struct{ Name string } `yaml:"configMapRef"`
		Secret    struct{ Name string } `yaml:"secretRef"`
	} `yaml:"envFrom"`
	Env   []variable
	Ports []struct {
		Name   string
		Number string `yaml:"containerPort"`
	}
	Mounts []struct {
		Name    string
		Path    string `yaml:"mountPath"`
		SubPath string `yaml:"subPath"`
	} `yaml:"volumeMounts"`
	Startup   *probe `yaml:"startupProbe"`
	Liveness  *probe `yaml:"livenessProbe"`
	Readiness *probe `yaml:"readinessProbe"`
	Resources struct{ Requests, Limits map[string]string }
	Security  struct {
		ReadOnly     bool  `yaml:"readOnlyRootFilesystem"`
		Escalates    *bool `yaml:"allowPrivilegeEscalation"`
		Capabilities struct{ Drop []string }
	} `yaml:"securityContext"`
}

type variable struct {
	Name, Value string
	From        struct {
		Field struct {
			Path string `yaml:"fieldPath"`
		} `yaml:"fieldRef"`
		Resource struct{ Resource string } `yaml:"resourceFieldRef"`
		Secret   struct {
			Name, Key string
			Optional  bool
		} `yaml:"secretKeyRef"`
	} `yaml:"valueFrom"`
}

type probe struct {
	Get struct{ Path, Port, Scheme string } `yaml:"httpGet"`
}

type manifests []object

// overlays lists the base and every overlay, as folders of deploy/k8s.
func overlays(t *testing.T) []string {
	t.Helper()
	entries, err := os.ReadDir(checkout.Path(t, "deploy", "k8s", "overlays"))
	harness.Check(t, err)
	folders := []string{"base"}
	for _, entry := range entries {
		folders = append(folders, "overlays/"+entry.Name())
	}
	return folders
}

func build(t *testing.T, overlay string) manifests {
	t.Helper()
	return buildFolder(t, checkout.Path(t, "deploy", "k8s", overlay))
}

func buildFolder(t *testing.T, folder string) manifests {
	t.Helper()
	return parse(t, harness.Run(t, harness.Need(t, "kustomize"), "build", folder))
}

// layOver writes an operator's overlay on top of a folder. With a topology, it replaces the folder's.
func layOver(t *testing.T, folder, namespace, topology string) string {
	t.Helper()
	own, err := filepath.EvalSymlinks(t.TempDir())
	harness.Check(t, err)
	below, err := filepath.Rel(own, folder)
	harness.Check(t, err)
	text := "namespace: " + namespace + "\nresources: [" + below + "]\n"
	if topology != "" {
		text += "configMapGenerator: [{name: foresite-topology, behavior: replace, files: [topology.yaml]}]\n"
		harness.Check(t, os.WriteFile(filepath.Join(own, "topology.yaml"), []byte(topology), 0o600))
	}
	harness.Check(t, os.WriteFile(filepath.Join(own, "kustomization.yaml"), []byte(text), 0o600))
	return own
}

// valueSets are the chart's trial and the files of testdata.
var valueSets = []string{"trial", "plain", "secure", "everything"}

// chartArgs are helm's for the release foresite, with a set of values and further flags.
func chartArgs(t *testing.T, set string, flags ...string) []string {
	t.Helper()
	chart := checkout.Path(t, "deploy", "helm", "foresite")
	values := filepath.Join("testdata", set+".yaml")
	if set == "trial" {
		values = filepath.Join(chart, "values-trial.yaml")
	}
	return append([]string{"foresite", chart, "--values", values, "--set", "image.repository=foresite,image.tag=1"}, flags...)
}

// template renders the chart for the namespace video.
func template(t *testing.T, set string, flags ...string) harness.Command {
	t.Helper()
	return harness.Command{Args: append([]string{harness.Need(t, "helm"), "template", "--namespace", "video"}, chartArgs(t, set, flags...)...)}
}

func render(t *testing.T, set string, flags ...string) manifests {
	t.Helper()
	return parse(t, template(t, set, flags...).Run(t))
}

func parse(t *testing.T, text string) (all manifests) {
	t.Helper()
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var next object
		err := decoder.Decode(&next)
		if errors.Is(err, io.EOF) {
			return all
		}
		harness.Check(t, err)
		all = append(all, next)
	}
}

func (m manifests) find(kind, name string) *object {
	for i := range m {
		if m[i].Kind == kind && m[i].Metadata.Name == name {
			return &m[i]
		}
	}
	return nil
}

func (m manifests) workloads() (found []*object) {
	for i := range m {
		if len(m[i].Spec.Template.Spec.Containers) > 0 {
			found = append(found, &m[i])
		}
	}
	return found
}

func (o *object) container() *container { return &o.Spec.Template.Spec.Containers[0] }

// command is the one of Foresite's that a workload runs, or nothing for a broker.
func (o *object) command() string {
	if !strings.HasPrefix(o.container().Image, "foresite") {
		return ""
	}
	return o.container().Args[0]
}

// ours is false for what a trial brings to stand in for the operator's brokers and origin.
func (o *object) ours() bool { return o.command() != "" && o.command() != "sample-origin" }

// selecting returns the objects of a kind that select a pod with these labels.
func (m manifests) selecting(kind string, labels map[string]string) (found []*object) {
	for i := range m {
		if m[i].Kind == kind && m[i].Spec.Selector.selects(labels) {
			found = append(found, &m[i])
		}
	}
	return found
}

func (s selector) selects(pod map[string]string) bool {
	for _, labels := range []map[string]string{s.Match, s.Plain} {
		for name, value := range labels {
			if pod[name] != value {
				return false
			}
		}
	}
	for _, among := range s.Among {
		if !slices.Contains(among.Values, pod[among.Key]) {
			return false
		}
	}
	return len(s.Match)+len(s.Plain)+len(s.Among) > 0
}

// podLabels are those of a workload's pod of that number.
func (o *object) podLabels(index int) map[string]string {
	labels := map[string]string{"apps.kubernetes.io/pod-index": strconv.Itoa(index)}
	maps.Copy(labels, o.Spec.Template.Metadata.Labels)
	return labels
}
