package services_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

var update = flag.Bool("update", false, "write the golden checkpoints of the present layout")

const goldenEvents = 300

// goldenLog is a request every ten minutes, for titles of 2 GB whose popularity falls with their number.
func goldenLog() (messages []string) {
	for n := range int64(2 * goldenEvents) {
		messages = append(messages, fmt.Sprintf(`{"id":"%d","time":%d,"site":"v%d","item":"t%d","size":2000000000,"duration":1500}`,
			n, coretest.At(0, 0, 10*n), 1+n%2, n/100+n*n%17*(n*n%7)/8))
	}
	return messages
}

// relabel makes a checkpoint one of another log.
func relabel(t *testing.T, data []byte, log string) []byte {
	t.Helper()
	c, err := checkpoint.Decode(data)
	coretest.Must(t, err)
	data = bytes.Replace(data[:len(data)-crc32.Size], []byte(c.Log), []byte(log), 1)
	return binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

func (d *deployment) writeGolden(bucket natsjs.ObjectStore, folder string) {
	d.playAndStop(goldenLog()[:goldenEvents])
	coretest.Must(d.t, os.MkdirAll(folder, 0o750))
	for _, kind := range []string{"forecaster", "placer", region.RouterCheckpointKind} {
		data, err := bucket.GetBytes(d.t.Context(), kind+"/"+north+"/1")
		coretest.Must(d.t, err)
		coretest.Must(d.t, os.WriteFile(filepath.Join(folder, kind), data, 0o600))
	}
}

// An upgrade must resume from what the release before it stored. The log's start is gone, so nothing
// but the checkpoints can account for the first requests.
func TestCheckpointsOfEveryLayoutAreResumed(t *testing.T) {
	for version := 1; version <= persist.Version; version++ {
		for _, name := range []string{"auto", "nac"} {
			folder := fmt.Sprintf("testdata/checkpoints/%d/%s", version, name)
			t.Run(folder, func(t *testing.T) {
				d := newDeployment(t, name, north)
				bucket, err := d.streams.CreateObjectStore(t.Context(), natsjs.ObjectStoreConfig{Bucket: d.config.Names.CheckpointBucket()})
				coretest.Must(t, err)
				if *update && version == persist.Version {
					d.writeGolden(bucket, folder)
					return
				}
				partition := d.events.Partition(north)
				for _, kind := range []string{"forecaster", "placer", region.RouterCheckpointKind} {
					data, err := os.ReadFile(filepath.Join(folder, kind))
					coretest.Must(t, err)
					_, err = bucket.PutBytes(t.Context(), kind+"/"+north+"/0", relabel(t, data, d.events.Log(partition)))
					coretest.Must(t, err)
				}
				last := d.send(north, goldenLog()...)
				intended := d.intended(d.config.Regions[0])
				coretest.Must(t, d.broker.DeleteRecords(d.events.Name, int32(partition), goldenEvents))
				d.start(routing).shows(goldenEvents-1, "region_offset")
				for _, p := range []*process{d.start(forecasting), d.start(placing)} {
					p.shows(last, "region_offset")
					p.shows(2*goldenEvents, "events_total", "accepted")
				}
				got := d.applied(north)
				if len(got) == 0 || len(d.published(schemas.Penalties)) == 0 {
					t.Error("nothing follows from the rest of the log")
				}
				// What auto has learnt may differ between releases. The formulas of nac do not.
				if name == "nac" && slices.ContainsFunc(got, func(line string) bool { return !slices.Contains(intended, line) }) {
					t.Errorf("the commands are %q, and without the restart %q", got, intended)
				}
			})
		}
	}
}
