//go:build integration

package nodes

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"example.com/foresite/integration/harness"
)

func TestNodesOfTheFirstReleaseWorkBesideNewOnesAndTheirFoldersOpenWhole(t *testing.T) {
	r := newRegion(t, 100<<20)
	old, current := r.sites[0], r.sites[1]
	old.binary = harness.FirstRelease(t)
	r.start(chain, "lru")
	fromOld, fromCurrent := append(segments(0), feature), segments(1)
	old.watch(fromOld...)
	current.watch(fromCurrent...)
	old.awaitFiles(fromOld...)
	current.awaitFiles(fromCurrent...)
	r.awaitAgreement()
	r.order("purge", "/nothing") // an old node must take the commands around it

	// Each takes the other's copies, and the new one cuts its slices from the old one's whole file.
	old.watch(fromCurrent...)
	current.watch(segments(0)...)
	if _, body, err := current.ask(http.MethodGet, feature, "Range", "bytes=1-"); err != nil || !bytes.Equal(body, library[feature][1:]) {
		t.Errorf("a range got %d bytes: %v", len(body), err)
	}
	all := append(segments(0, 1), feature)
	old.awaitFiles(all...)
	current.awaitFiles(segments(0, 1)...)
	r.order("purge", title(1))
	old.awaitFiles(fromOld...)

	old.Stop()
	old.Command.Args[0] = harness.Foresite(t)
	old.Restart()
	old.AwaitURL(old.url + "/readyz")
	if hits := old.watch(fromOld...); hits != len(fromOld) {
		t.Errorf("after the upgrade, %d of %d were hits", hits, len(fromOld))
	}
	if _, err := os.Stat(filepath.Join(old.dir, "records")); err == nil {
		t.Error("the folder was not migrated")
	}
	if sent := r.origin.sent(); sent != sizeOf(all...) {
		t.Errorf("the origin sent %d bytes of items of %d", sent, sizeOf(all...))
	}
}
