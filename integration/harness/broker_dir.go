//go:build integration || bench

package harness

import (
	"os"
	"syscall"
	"testing"
)

// brokerDir is a folder for a broker's data, in memory where there is room. On a disk that a compiler is
// also writing to, one sync can take longer than a failover may.
func brokerDir(t testing.TB) string {
	t.Helper()
	const memory, room = "/dev/shm", 4 << 30
	var space syscall.Statfs_t
	if syscall.Statfs(memory, &space) != nil || space.Bavail*uint64(space.Bsize) < room {
		return t.TempDir()
	}
	dir, err := os.MkdirTemp(memory, "foresite-") //nolint:usetesting // t.TempDir cannot be given a place
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { Check(t, os.RemoveAll(dir)) })
	return dir
}
