package workload

import (
	"path/filepath"
	"testing"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/checkout"
)

func TestTheExampleTopologiesHaveEveryModelsSites(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(checkout.Path(t, "examples/topologies"), "*.yaml"))
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		topo, err := topology.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, model := range Models() {
			for _, site := range model.Defaults.siteNames() {
				if _, ok := topo.Site(site); !ok {
					t.Errorf("%s lacks the site %s of %s", path, site, model.Name)
				}
			}
		}
	}
}
