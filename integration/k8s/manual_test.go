//go:build integration

package k8s

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

func TestTheGuidesExamplesBuild(t *testing.T) {
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(checkout.Read(t, "docs/guides/kubernetes.md"), -1)
	coretest.Equal(t, len(examples), 2)
	values := harness.WriteFile(t, "values.yaml", examples[0][1])
	chart := parse(t, harness.Run(t, harness.Need(t, "helm"), "template", "foresite", checkout.Path(t, "deploy/helm/foresite"), "--values", values))

	copied := t.TempDir()
	mine := filepath.Join(copied, "overlays", "mine")
	harness.Check(t, os.CopyFS(copied, os.DirFS(checkout.Path(t, "deploy/k8s"))))
	harness.Check(t, os.Rename(filepath.Join(copied, "overlays", "sites"), mine))
	harness.Check(t, os.WriteFile(filepath.Join(mine, "kustomization.yaml"), []byte(examples[1][1]), 0o600))

	for _, all := range []manifests{chart, buildFolder(t, mine)} {
		coretest.Equal(t, len(all.workloads()), 6)
		for _, workload := range all.workloads() {
			coretest.Equal(t, workload.container().Image, "registry.example.com/foresite:v1.2.3")
		}
	}
}
