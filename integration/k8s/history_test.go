//go:build integration

package k8s

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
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
	k := kubelet{
		t: t, all: build(t, "overlays/history"), settings: oneBroker, addresses: []string{"kafka:9092", harness.StartKafka(t).Addr},
		secrets: map[string]map[string]string{"foresite": {}}, claims: map[string]string{"foresite-history": volume},
	}
	job := k.command(k.all.find("Job", "foresite-history"))
	job.Run(t)
	job.Args = []string{job.Args[0], "tail", "events", "--exit"}
	if got := strings.Count(job.Run(t), "/film"); got != rows {
		t.Errorf("the topic has %d of %d rows", got, rows)
	}
}
