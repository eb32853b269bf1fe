//go:build integration

package release_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/coretest"
)

// sandbox runs /foresite as `docker run --read-only` would: not as root, without HOME or any other variable, and with
// nothing to write to but 64 MiB of /dev/shm.
type sandbox struct {
	root string
	// options are bubblewrap's, and come after the usual ones.
	options []string
}

// alone is a sandbox with nothing in it but a binary.
func alone(t *testing.T, binary string) sandbox {
	t.Helper()
	root := publicFolder(t)
	harness.Run(t, "install", "--mode", "755", binary, filepath.Join(root, "foresite"))
	harness.Run(t, "install", "--directory", filepath.Join(root, "dev"), filepath.Join(root, "proc"))
	return sandbox{root: root}
}

// publicFolder is a temporary folder that another user can read.
func publicFolder(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	harness.Check(t, os.Chmod(filepath.Dir(folder), 0o755))
	harness.Check(t, os.Chmod(folder, 0o755))
	return folder
}

func (s sandbox) with(options string) sandbox {
	return sandbox{s.root, slices.Concat(s.options, strings.Fields(options))}
}

func (s sandbox) command(line string) harness.Command {
	var args []string
	if os.Geteuid() == 0 { // else the sandbox's user would be root under another number
		args = strings.Fields("setpriv --reuid 65532 --regid 65532 --clear-groups")
	}
	return harness.Command{Args: slices.Concat(args,
		[]string{"bwrap", "--ro-bind", s.root, "/"},
		strings.Fields("--unshare-all --die-with-parent --uid 65532 --gid 65532 --clearenv --chdir / --proc /proc"),
		strings.Fields("--dev /dev --size 67108864 --tmpfs /dev/shm --remount-ro /dev"),
		s.options, strings.Fields("/foresite "+line),
	)}
}

func (s sandbox) version(t *testing.T) (version, commit string) {
	t.Helper()
	printed := decode[map[string]string](t, s.command("version --json").Run(t))
	return printed["version"], printed["commit"]
}

func (s sandbox) expectVersion(t *testing.T, wantVersion, wantCommit string) {
	t.Helper()
	version, commit := s.version(t)
	coretest.List(t, []string{version, commit}, wantVersion, wantCommit)
}

func (s sandbox) expectDemo(t *testing.T) {
	t.Helper()
	type report struct {
		Results []struct {
			Policy    string
			MissBytes int64 `json:"miss_bytes"`
		}
	}
	missed := map[string]int64{}
	for _, result := range decode[report](t, s.command("demo --json").Run(t)).Results {
		missed[result.Policy] = result.MissBytes
	}
	if missed["auto"] <= 0 || missed["auto"] >= missed["lru"] {
		t.Errorf("auto should miss fewer bytes than lru: %v", missed)
	}
}
