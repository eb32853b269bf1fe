//go:build integration

package k8s

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/certtest"
)

// controlPlane is etcd, an API server, the controllers and the scheduler on loopback. No kubelet runs, so pods
// are admitted and scheduled, and never started.
type controlPlane struct {
	kubeconfig string
	env        []string
}

const kubeconfig = `
apiVersion: v1
kind: Config
clusters: [{name: test, cluster: {server: "https://%s", certificate-authority: %q}}]
users: [{name: test, user: {token: %q}}]
contexts: [{name: test, context: {cluster: test, user: test}}]
current-context: test
`

func startControlPlane(t *testing.T) *controlPlane {
	t.Helper()
	clients, peers := "http://"+harness.FreeAddr(t), "http://"+harness.FreeAddr(t)
	harness.Start(t, "etcd", harness.Need(t, "etcd"), "--data-dir", t.TempDir(), "--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default="+peers).AwaitURL(clients + "/health")

	addr, certificate, token, home := harness.FreeAddr(t), certtest.New(t), rand.Text(), t.TempDir()
	host, port, err := net.SplitHostPort(addr)
	harness.Check(t, err)
	c := &controlPlane{kubeconfig: harness.WriteFile(t, "kubeconfig", fmt.Sprintf(kubeconfig, addr, certificate.CertFile, token))}
	// Nothing of the user's own may lead helm or kubectl to another cluster, or be written to.
	c.env = []string{
		"KUBECONFIG=" + c.kubeconfig, "KUBECACHEDIR=" + home, "KUBERC=off", "HELM_CACHE_HOME=" + home, "HELM_CONFIG_HOME=" + home, "HELM_DATA_HOME=" + home,
		"HELM_KUBEAPISERVER=", "HELM_KUBECONTEXT=", "HELM_KUBETOKEN=", "HELM_KUBECAFILE=", "HELM_DRIVER=secret",
	}
	server := harness.Start(t, "kube-apiserver", harness.Need(t, "kube-apiserver"), "--etcd-servers", clients,
		"--bind-address", host, "--advertise-address", host, "--secure-port", port, "--endpoint-reconciler-type", "none",
		"--tls-cert-file", certificate.CertFile, "--tls-private-key-file", certificate.KeyFile,
		"--token-auth-file", harness.WriteFile(t, "tokens.csv", token+",admin,admin,system:masters\n"), "--authorization-mode", "RBAC",
		"--service-cluster-ip-range", "10.96.0.0/16", "--service-account-issuer", "https://"+addr,
		"--service-account-key-file", certificate.CertFile, "--service-account-signing-key-file", certificate.KeyFile,
		"--disable-admission-plugins", "TaintNodesByCondition") // no kubelet would take the taint off
	server.Await("the API server", func() error {
		if result := c.command(t, "kubectl", "get", "--raw", "/readyz").Try(t); result.Status != 0 {
			return errors.New(result.Stderr)
		}
		return nil
	})

	const controllers = "deployment,replicaset,statefulset,job,serviceaccount,persistentvolume-binder,pvc-protection,garbagecollector"
	common := []string{"--kubeconfig", c.kubeconfig, "--secure-port", "0", "--leader-elect=false"}
	harness.Start(t, "kube-controller-manager", slices.Concat([]string{
		harness.Need(t, "kube-controller-manager"), "--controllers", controllers, "--kube-api-qps", "500", "--kube-api-burst", "500",
	}, common)...)
	harness.Start(t, "kube-scheduler", append([]string{harness.Need(t, "kube-scheduler")}, common...)...)
	c.apply(t, "default", machinesAndDisks())
	return c
}

// zones has the zone of each machine.
var zones = map[string]string{"cache-1": "zone-a", "cache-2": "zone-b", "cache-3": "zone-c", "cache-4": "zone-a", "cache-5": "zone-c"}

// machinesAndDisks are objects that stand for nothing, with room for every install at once.
func machinesAndDisks() string {
	const disks = 100
	objects := []string{`{apiVersion: storage.k8s.io/v1, kind: StorageClass, provisioner: kubernetes.io/no-provisioner, volumeBindingMode: WaitForFirstConsumer,
  allowVolumeExpansion: true, metadata: {name: disks, annotations: {storageclass.kubernetes.io/is-default-class: "true"}}}`}
	for machine, zone := range zones {
		objects = append(objects, fmt.Sprintf(`{apiVersion: v1, kind: Node, status: {capacity: {cpu: 500, memory: 2Ti, pods: 500}},
  metadata: {name: %[1]s, labels: {kubernetes.io/hostname: %[1]s, topology.kubernetes.io/zone: %[2]s}}}`, machine, zone))
	}
	for i := range disks {
		objects = append(objects, fmt.Sprintf(`{apiVersion: v1, kind: PersistentVolume, metadata: {name: disk-%[1]d},
  spec: {storageClassName: disks, capacity: {storage: 8Ti}, accessModes: [ReadWriteOnce], csi: {driver: none.example, volumeHandle: disk-%[1]d}}}`, i))
	}
	return "---\n" + strings.Join(objects, "\n---\n")
}

// command is kubectl or helm, for this control plane.
func (c *controlPlane) command(t *testing.T, program string, args ...string) harness.Command {
	t.Helper()
	return harness.Command{Args: append([]string{harness.Need(t, program), "--kubeconfig", c.kubeconfig}, args...), Env: c.env}
}

func (c *controlPlane) apply(t *testing.T, namespace, objects string) {
	t.Helper()
	command := c.command(t, "kubectl", "apply", "--server-side", "--namespace", namespace, "--filename", "-")
	command.Stdin = objects
	command.Run(t)
}
