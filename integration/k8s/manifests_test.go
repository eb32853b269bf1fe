//go:build integration

package k8s

import (
	"reflect"
	"slices"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
)

// everyInstall has the manifests of each overlay, and of the chart with each set of values.
func everyInstall(t *testing.T) map[string]manifests {
	installs := map[string]manifests{}
	for _, overlay := range overlays(t) {
		installs[overlay] = build(t, overlay)
	}
	for _, set := range valueSets {
		installs["chart/"+set] = render(t, set)
	}
	return installs
}

// restricts covers the rest of the restricted pod standard.
func (p *pod) restricts(c *container) bool {
	escalates := c.Security.Escalates == nil || *c.Security.Escalates
	return !escalates && slices.Contains(c.Security.Capabilities.Drop, "ALL") && p.Security.Seccomp.Type == "RuntimeDefault"
}

// deniesTheRestTo reports whether this is a network policy that holds a pod in both directions.
func (o *object) deniesTheRestTo(pod map[string]string) bool {
	return len(o.Spec.Directions) == 2 && o.Spec.Pods.selects(pod)
}

func TestEveryWorkloadIsConfined(t *testing.T) {
	for overlay, all := range everyInstall(t) {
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
			labels := workload.podLabels(0)
			// A pod with two budgets cannot be evicted at all.
			if budgets := all.selecting("PodDisruptionBudget", labels); workload.Kind != "Job" && len(budgets) != 1 {
				t.Errorf("%s: %s has %d disruption budgets", overlay, name, len(budgets))
			}
			if service := all.find("Service", name); service != nil && !service.Spec.Selector.selects(labels) {
				t.Errorf("%s: the Service %s selects other pods", overlay, name)
			}
			if !slices.ContainsFunc(all, func(o object) bool { return o.deniesTheRestTo(labels) }) {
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

func TestEachSiteHasAServiceOfItsOwn(t *testing.T) {
	for install, all := range everyInstall(t) {
		var sites []map[string]string
		for _, workload := range all.workloads() {
			for index := 0; workload.command() == "node" && index < workload.Spec.Replicas; index++ {
				sites = append(sites, workload.podLabels(index))
			}
		}
		for i, site := range sites {
			isOwn := func(service *object) bool {
				return !slices.ContainsFunc(slices.Concat(sites[:i], sites[i+1:]), service.Spec.Selector.selects)
			}
			if !slices.ContainsFunc(all.selecting("Service", site), isOwn) {
				t.Errorf("%s: no Service leads to %v alone", install, site)
			}
		}
	}
}

func TestATopologyFromAnOverlayFurtherUpReachesTheNodesAndRollsOnlyTheServices(t *testing.T) {
	for _, overlay := range []string{"overlays/trial", "overlays/secure", "overlays/sites"} {
		const edited = "cache_key: {rewrites: [{match: (a), replace: $1$(b)}]}\n"
		before, after := build(t, overlay), buildFolder(t, layOver(t, checkout.Path(t, "deploy", "k8s", overlay), "video", edited))
		if got := after.find("ConfigMap", "foresite-node-topology").Data["topology.yaml"]; got != edited {
			t.Errorf("%s: the nodes get %q", overlay, got)
		}
		for _, workload := range before.workloads() {
			same := reflect.DeepEqual(workload.Spec.Template, after.find(workload.Kind, workload.Metadata.Name).Spec.Template)
			if workload.ours() && same != (workload.command() == "node") {
				t.Errorf("%s: %s stays as it was: %v", overlay, workload.Metadata.Name, same)
			}
		}
	}
}
