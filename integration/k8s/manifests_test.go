//go:build integration

// Package k8s checks deploy/k8s as far as that can be done without a cluster.
package k8s

import (
	"errors"
	"io"
	"slices"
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
		Selector selector
		Template struct {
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
	Plain map[string]string `yaml:",inline"`
}

type pod struct {
	Containers []container
	Init       []container `yaml:"initContainers"`
	Security   struct {
		NonRoot bool                  `yaml:"runAsNonRoot"`
		Seccomp struct{ Type string } `yaml:"seccompProfile"`
	} `yaml:"securityContext"`
	Volumes []struct {
		Name      string
		ConfigMap struct{ Name string } `yaml:"configMap"`
		Secret    struct {
			Name string `yaml:"secretName"`
		}
		Claim struct {
			Name string `yaml:"claimName"`
		} `yaml:"persistentVolumeClaim"`
		Empty *struct{} `yaml:"emptyDir"`
	}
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
	Get struct{ Path, Port string } `yaml:"httpGet"`
}

type manifests []object

func build(t *testing.T, overlay string) (all manifests) {
	t.Helper()
	text := harness.Run(t, harness.Need(t, "kustomize"), "build", checkout.Path(t, "deploy", "k8s", overlay))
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

func (o *object) ours() bool { return o.Spec.Template.Spec.Containers[0].Image == "foresite" }

func (s selector) selects(workload *object) bool {
	for _, labels := range []map[string]string{s.Match, s.Plain} {
		for name, value := range labels {
			if workload.Spec.Template.Metadata.Labels[name] != value {
				return false
			}
		}
	}
	return len(s.Match)+len(s.Plain) > 0
}

// restricts covers the rest of the restricted pod standard.
func (p *pod) restricts(c *container) bool {
	escalates := c.Security.Escalates == nil || *c.Security.Escalates
	return !escalates && slices.Contains(c.Security.Capabilities.Drop, "ALL") && p.Security.Seccomp.Type == "RuntimeDefault"
}

func TestEveryWorkloadIsConfined(t *testing.T) {
	for _, overlay := range []string{"base", "overlays/trial", "overlays/secure", "overlays/history"} {
		all := build(t, overlay)
		for _, workload := range all.workloads() {
			name, spec := workload.Metadata.Name, workload.Spec.Template.Spec
			for _, c := range append(spec.Init, spec.Containers...) {
				if !spec.Security.NonRoot || !c.Security.ReadOnly || c.Resources.Requests["cpu"] == "" || c.Resources.Limits["memory"] == "" {
					t.Errorf("%s: %s must be non-root and read-only, and state its resources", overlay, name)
				}
				if !spec.restricts(&c) {
					t.Errorf("%s: %s does not meet the restricted pod standard", overlay, name)
				}
			}
			if !workload.ours() {
				continue
			}
			if budget := all.find("PodDisruptionBudget", name); workload.Kind != "Job" && (budget == nil || !budget.Spec.Selector.selects(workload)) {
				t.Errorf("%s: %s has no disruption budget", overlay, name)
			}
			if service := all.find("Service", name); service != nil && !service.Spec.Selector.selects(workload) {
				t.Errorf("%s: the Service %s selects other pods", overlay, name)
			}
			if workload.Spec.Template.Metadata.Labels["app.kubernetes.io/part-of"] != "foresite" {
				t.Errorf("%s: the network policies miss %s", overlay, name)
			}
		}
	}
}

func TestReplicasAreStated(t *testing.T) {
	for overlay, want := range map[string]string{"base": "3", "overlays/secure": "3", "overlays/trial": "1"} {
		all := build(t, overlay)
		placer := all.find("Deployment", "foresite-placer").Spec.Template.Spec.Containers[0]
		settings := all.find("ConfigMap", placer.EnvFrom[0].ConfigMap.Name).Data
		if settings["FORESITE_KAFKA_REPLICAS"] != want || settings["FORESITE_NATS_REPLICAS"] != want {
			t.Errorf("%s: want %s replicas in %v", overlay, want, settings)
		}
	}
}
