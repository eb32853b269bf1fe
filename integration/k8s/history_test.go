//go:build integration

package k8s

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

func TestTheHistoryJobLoadsAVolumeOfLogs(t *testing.T) {
	const rows = 100
	log := "time,site,item,size\n"
	for hoursAgo := range rows { // newest first, so they need sorting
		log += fmt.Sprintf("%d,foresite-node-0,/film%d.mp4,5000\n", time.Now().Unix()-3600*int64(2+hoursAgo), hoursAgo%7)
	}
	volume := t.TempDir()
	harness.Check(t, os.Mkdir(filepath.Join(volume, "logs"), 0o755))
	harness.Check(t, os.WriteFile(filepath.Join(volume, "logs", "access.csv"), []byte(log), 0o400))
	kafka := harness.StartKafka(t)
	for name, all := range map[string]manifests{
		"overlay": build(t, "overlays/history"),
		"chart":   render(t, "plain", "--set", "history.enabled=true,history.claim=foresite-history", "--set-file", "topology="+checkout.Path(t, "deploy/k8s/base/topology.yaml")),
	} {
		k := kubelet{
			t: t, all: all, settings: append([]string{"FORESITE_PREFIX=" + name}, oneBroker...), addresses: []string{"kafka:9092", kafka.Addr},
			secrets: map[string]map[string]string{"foresite": {}}, claims: map[string]string{"foresite-history": volume},
		}
		job := k.command(&all[slices.IndexFunc(all, func(o object) bool { return o.Kind == "Job" })], 0)
		job.Run(t)
		job.Args = []string{job.Args[0], "tail", "events", "--exit"}
		if got := strings.Count(job.Run(t), "/film"); got != rows {
			t.Errorf("%s: the topic has %d of %d rows", name, got, rows)
		}
	}
}
