//go:build integration

package k8s

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

var crds = flag.String("crds", "", "the file with the Prometheus Operator's definitions, which turns on the tests on a control plane")

func TestOnAControlPlane(t *testing.T) {
	if *crds == "" {
		t.Skip("make check-k8s runs this")
	}
	c := startControlPlane(t)
	c.apply(t, "default", harness.ReadFile(t, *crds))
	c.command(t, "kubectl", "wait", "--for", "condition=Established", "--all", "crd").Run(t)
	run := func(name string, test func(*namespace)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(c.newNamespace(t, name))
		})
	}
	for _, overlay := range overlays(t) {
		run("kustomize-"+path.Base(overlay), func(n *namespace) {
			n.applyOverlay(checkout.Path(n.t, "deploy", "k8s", overlay), "")
			n.awaitPods()
		})
	}
	for _, set := range valueSets {
		run("chart-"+set, func(n *namespace) {
			n.install(set)
			n.awaitPods()
		})
	}
	run("refused", testAPodThatRunsAsRootIsRefused)
	run("kustomize-changes", testTheSitesOverlay)
	run("chart-changes", testTheChartsSites)
	for _, overlay := range []string{"trial", "secure"} {
		run("upgrade-"+overlay, func(n *namespace) { testAnUpgrade(n, overlay) })
	}
}

// namespace enforces the restricted pod standard, and has the claims that the installs expect of the operator.
type namespace struct {
	*controlPlane
	t    *testing.T
	name string
}

func (c *controlPlane) newNamespace(t *testing.T, name string) *namespace {
	t.Helper()
	objects := fmt.Sprintf("---\n{apiVersion: v1, kind: Namespace, metadata: {name: %s, labels: {pod-security.kubernetes.io/enforce: restricted}}}", name)
	for _, claim := range []string{"foresite-history", "old-cache"} {
		objects += fmt.Sprintf("\n---\n{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: %s}, "+
			"spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}", claim)
	}
	c.apply(t, name, objects)
	return &namespace{c, t, name}
}

func (n *namespace) run(program string, args ...string) string {
	n.t.Helper()
	return n.command(n.t, program, append(args, "--namespace", n.name)...).Run(n.t)
}

func (n *namespace) applyOverlay(folder, topology string) {
	n.t.Helper()
	n.run("kubectl", "apply", "--validate=strict", "--kustomize", layOver(n.t, folder, n.name, topology))
}

func (n *namespace) install(set string, flags ...string) (notes string) {
	n.t.Helper()
	return n.run("helm", append([]string{"upgrade", "--install"}, chartArgs(n.t, set, flags...)...)...)
}

// live holds the fields that the tests read of an object on the server, whatever its kind.
type live struct {
	Kind     string
	Metadata struct {
		Name, UID, DeletionTimestamp string
		Generation                   int
		OwnerReferences              []struct{ UID string }
	}
	Spec struct {
		Replicas *int
		NodeName string
	}
	Status struct {
		ObservedGeneration int
		UpdateRevision     string
	}
	Message string
}

func (n *namespace) list(kinds string, flags ...string) []live {
	n.t.Helper()
	var list struct{ Items []live }
	harness.Check(n.t, json.Unmarshal([]byte(n.run("kubectl", append([]string{"get", kinds, "--output", "json"}, flags...)...)), &list))
	return list.Items
}

// running is a workload, with the pods that its controller has made.
type running struct {
	live
	pods []live
}

func (n *namespace) workloads() map[string]*running {
	n.t.Helper()
	workloads, byUID := map[string]*running{}, map[string]*running{}
	for _, o := range n.list("deployments,statefulsets,jobs,replicasets,pods") { // owners come first
		switch o.Kind {
		case "ReplicaSet":
			byUID[o.Metadata.UID] = byUID[o.Metadata.OwnerReferences[0].UID]
		case "Pod":
			if owners := o.Metadata.OwnerReferences; len(owners) > 0 && byUID[owners[0].UID] != nil {
				byUID[owners[0].UID].pods = append(byUID[owners[0].UID].pods, o)
			}
		default:
			workloads[o.Metadata.Name] = &running{live: o}
			byUID[o.Metadata.UID] = workloads[o.Metadata.Name]
		}
	}
	return workloads
}

func (w *running) checkScheduled() error {
	want := 1
	if w.Spec.Replicas != nil {
		want = *w.Spec.Replicas
	}
	switch {
	case w.Kind != "Job" && w.Status.ObservedGeneration != w.Metadata.Generation:
		return fmt.Errorf("the controller of %s has yet to see it", w.Metadata.Name)
	case len(w.pods) < want:
		return fmt.Errorf("%s has %d of %d pods", w.Metadata.Name, len(w.pods), want)
	case slices.ContainsFunc(w.pods, func(pod live) bool { return pod.Spec.NodeName == "" }):
		return fmt.Errorf("a pod of %s has no machine", w.Metadata.Name)
	}
	return nil
}

// awaitVerdict waits until every workload's pods are admitted and have a machine, or one is refused.
func (n *namespace) awaitVerdict() (workloads map[string]*running, refusal error) {
	n.t.Helper()
	harness.Await(n.t, "the pods of "+n.name, func() (missing error) {
		workloads = n.workloads()
		for _, workload := range workloads {
			missing = errors.Join(missing, workload.checkScheduled())
		}
		if missing == nil {
			return nil
		}
		for _, event := range n.list("events", "--field-selector", "reason=FailedCreate") {
			if !strings.Contains(event.Message, "serviceaccount") { // which a new namespace soon gets
				refusal = errors.New(event.Message)
				return nil
			}
		}
		return missing
	})
	return workloads, refusal
}

func (n *namespace) awaitPods() map[string]*running {
	n.t.Helper()
	workloads, refusal := n.awaitVerdict()
	harness.Check(n.t, refusal)
	if len(workloads) < 4 {
		n.t.Fatalf("there are only the workloads %v", slices.Collect(maps.Keys(workloads)))
	}
	pods := 0
	for _, workload := range workloads {
		pods += len(workload.pods)
	}
	n.t.Logf("%d pods of %d workloads are admitted and scheduled", pods, len(workloads))
	return workloads
}

func testAPodThatRunsAsRootIsRefused(n *namespace) {
	n.install("secure", "--set", "sites.ham.podSecurityContext.runAsUser=0")
	_, refusal := n.awaitVerdict()
	coretest.Fails(n.t, refusal, `"foresite-site-ham-0" is forbidden: violates PodSecurity "restricted:latest"`)
}

// checkSites wants ham in its zone and ber on its machine. It then has the topology edited, which must roll the
// services and leave the nodes alone.
func (n *namespace) checkSites(ham, ber, configMap string, shrink func()) (after map[string]*running) {
	before := n.awaitPods()
	coretest.Equal(n.t, zones[before[ham].pods[0].Spec.NodeName], "zone-b")
	coretest.Equal(n.t, before[ber].pods[0].Spec.NodeName, "cache-3")
	shrink()
	after = n.awaitPods()
	for name, workload := range after {
		if changed := workload.Metadata.Generation > before[name].Metadata.Generation; workload.Kind == "Deployment" && !changed {
			n.t.Errorf("%s does not roll", name)
		}
	}
	for _, name := range []string{ham, ber} {
		coretest.Equal(n.t, after[name].Status.UpdateRevision, before[name].Status.UpdateRevision)
		coretest.Equal(n.t, after[name].pods[0].Metadata.UID, before[name].pods[0].Metadata.UID)
		coretest.Equal(n.t, after[name].pods[0].Metadata.DeletionTimestamp, "")
	}
	coretest.Equal(n.t, strings.Contains(n.run("kubectl", "get", "configmap", configMap, "--output", "jsonpath={.data}"), "7GB"), true)
	return after
}

func testTheSitesOverlay(n *namespace) {
	overlay := checkout.Path(n.t, "deploy/k8s/overlays/sites")
	n.applyOverlay(overlay, "")
	n.checkSites("foresite-node-ham", "foresite-node-ber", "foresite-node-topology", func() {
		n.applyOverlay(overlay, strings.ReplaceAll(harness.ReadFile(n.t, filepath.Join(overlay, "topology.yaml")), "100GB", "7GB"))
	})
}

func testTheChartsSites(n *namespace) {
	const ham, ber, history = "foresite-site-ham", "foresite-site-ber", "history.enabled=true,history.claim=foresite-history"
	if notes := n.install("secure", "--set", history); !strings.Contains(notes, "ham: "+ham) {
		n.t.Errorf("the notes name no site:\n%s", notes)
	}
	before := n.checkSites(ham, ber, "foresite-topology", func() {
		n.install("secure", "--set", history, "--set", "topology.sites[0].capacity=7GB")
	})

	// A site's own change rolls that site alone. Neither a claim template nor a Job could take theirs.
	n.install("secure", "--set", history, "--set", "sites.ham.image.tag=2,sites.ber.storage.size=200Gi,history.args={--site=ham}")
	after := n.awaitPods()
	coretest.Equal(n.t, after[ham].Status.UpdateRevision == before[ham].Status.UpdateRevision, false)
	coretest.Equal(n.t, after[ber].Status.UpdateRevision, before[ber].Status.UpdateRevision)

	n.run("helm", "uninstall", "foresite")
	coretest.Equal(n.t, n.run("kubectl", "get", "pvc", ham, "--output", "jsonpath={.metadata.deletionTimestamp}"), "")
}

// releasedManifests is the last commit whose manifests had neither sites nor mounted Secrets.
const releasedManifests = "eda74de"

// testAnUpgrade fails on a changed selector or claim template, which the server refuses, and on a changed name.
func testAnUpgrade(n *namespace, overlay string) {
	old, err := filepath.EvalSymlinks(n.t.TempDir())
	harness.Check(n.t, err)
	archive := filepath.Join(old, "deploy.tar")
	git := harness.Command{Args: []string{harness.Need(n.t, "git"), "-C", checkout.Root(n.t), "archive", "--output", archive, releasedManifests, "deploy/k8s"}}
	if git.Try(n.t).Status != 0 {
		n.t.Skip("the checkout's history does not have the commit " + releasedManifests)
	}
	harness.Run(n.t, "tar", "-x", "-f", archive, "-C", old)
	n.applyOverlay(filepath.Join(old, "deploy/k8s/overlays", overlay), "")
	before := n.awaitPods()
	n.applyOverlay(checkout.Path(n.t, "deploy/k8s/overlays", overlay), "")
	after := n.awaitPods()
	for name, workload := range before {
		if isBroker := name == "kafka" || name == "nats"; (after[name].Metadata.Generation == workload.Metadata.Generation) != isBroker {
			n.t.Errorf("%s went from generation %d to %d", name, workload.Metadata.Generation, after[name].Metadata.Generation)
		}
	}
}
