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

var goldenKinds = []string{"forecaster", "placer", region.RouterCheckpointKind}

func (d *deployment) checkpointBucket() natsjs.ObjectStore {
	bucket, err := d.streams.CreateObjectStore(d.t.Context(), natsjs.ObjectStoreConfig{Bucket: d.config.Names.CheckpointBucket()})
	coretest.Must(d.t, err)
	return bucket
}

func (d *deployment) writeGolden(folder string, messages []string) {
	bucket := d.checkpointBucket()
	d.playAndStop(messages)
	coretest.Must(d.t, os.MkdirAll(folder, 0o750))
	for _, kind := range goldenKinds {
		data, err := bucket.GetBytes(d.t.Context(), kind+"/"+north+"/1")
		coretest.Must(d.t, err)
		coretest.Must(d.t, os.WriteFile(filepath.Join(folder, kind), data, 0o600))
	}
}

// installGolden stores a folder's checkpoints, and deletes the events that they cover. So nothing but the
// checkpoints can account for those.
func (d *deployment) installGolden(folder string, covered int64) {
	bucket, partition := d.checkpointBucket(), d.events.Partition(north)
	for _, kind := range goldenKinds {
		data, err := os.ReadFile(filepath.Join(folder, kind))
		coretest.Must(d.t, err)
		_, err = bucket.PutBytes(d.t.Context(), kind+"/"+north+"/0", relabel(d.t, data, d.events.Log(partition)))
		coretest.Must(d.t, err)
	}
	coretest.Must(d.t, d.broker.DeleteRecords(d.events.Name, int32(partition), covered))
}

// An upgrade must resume from what the release before it stored.
func TestCheckpointsOfEveryLayoutAreResumed(t *testing.T) {
	for version := 1; version <= persist.Version; version++ {
		for _, c := range []struct {
			folder, policy string
			log            []string
			covered        int64
		}{
			{"auto", "auto", goldenLog(), goldenEvents},
			{"nac", "nac", goldenLog(), goldenEvents},
			{"auto-segments", "auto", segmentLog(), goldenSegmentEvents},
		} {
			folder := fmt.Sprintf("testdata/checkpoints/%d/%s", version, c.folder)
			t.Run(folder, func(t *testing.T) {
				d := newDeployment(t, c.policy, north)
				if *update && version == persist.Version {
					d.writeGolden(folder, c.log[:c.covered])
					return
				}
				last := d.send(north, c.log...)
				intended := d.intended(d.config.Regions[0])
				d.installGolden(folder, c.covered)
				d.start(routing).shows(c.covered-1, "region_offset")
				placer := d.start(placing)
				for _, p := range []*process{d.start(forecasting), placer} {
					p.shows(last, "region_offset")
					p.shows(int64(len(c.log)), "events_total", "accepted")
				}
				if c.policy == "nac" { // the totals go on, with the sessions that were open
					placer.shows(int64(len(c.log)), "requests_total")
					placer.shows(int64(len(c.log)-3)*2e9, "delivered_bytes_total")
					placer.shows(int64(len(c.log)/2-1)*2e9, "delivered_bytes_total", "v1")
				}
				got := d.applied(north)
				if len(got) == 0 || len(d.published(schemas.Penalties)) == 0 {
					t.Error("nothing follows from the rest of the log")
				}
				// What auto has learnt may differ between releases. The formulas of nac do not.
				if c.policy == "nac" && slices.ContainsFunc(got, func(line string) bool { return !slices.Contains(intended, line) }) {
					t.Errorf("the commands are %q, and without the restart %q", got, intended)
				}
			})
		}
	}
}
