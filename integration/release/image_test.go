//go:build integration

package release_test

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// The image is read here by the OCI specification, and not with the library that wrote it.
type (
	descriptor struct {
		MediaType, Digest string
		Platform          struct{ OS, Architecture string }
		Annotations       map[string]string
	}
	// manifest is an index too.
	manifest struct {
		Manifests, Layers []descriptor
		Config            descriptor
	}
	imageConfig struct {
		OS, Architecture string
		Config           struct {
			User       string
			Entrypoint []string
			Labels     map[string]string
		}
	}
)

// blob finds what a descriptor names in a layout, and checks its type and its digest.
func blob(t *testing.T, layout string, d descriptor, kind string) (path string) {
	t.Helper()
	path = filepath.Join(layout, "blobs", strings.Replace(d.Digest, ":", "/", 1))
	coretest.Equal(t, d.MediaType, "application/vnd.oci.image."+kind)
	coretest.Equal(t, d.Digest, fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(harness.ReadFile(t, path)))))
	return path
}

func only[T any](t *testing.T, list []T) T {
	t.Helper()
	if len(list) != 1 {
		t.Fatalf("want one, got %+v", list)
	}
	return list[0]
}

func (r release) testImage(t *testing.T) {
	layout := unpack(t, r.file("image.oci.tar"))
	tagged := only(t, decode[manifest](t, harness.ReadFile(t, filepath.Join(layout, "index.json"))).Manifests)
	coretest.Equal(t, tagged.Annotations["org.opencontainers.image.ref.name"], version)
	listed := only(t, decode[manifest](t, harness.ReadFile(t, blob(t, layout, tagged, "index.v1+json"))).Manifests)
	image := decode[manifest](t, harness.ReadFile(t, blob(t, layout, listed, "manifest.v1+json")))
	config := decode[imageConfig](t, harness.ReadFile(t, blob(t, layout, image.Config, "config.v1+json")))
	box := sandbox{root: unpack(t, blob(t, layout, only(t, image.Layers), "layer.v1.tar+gzip"))}

	coretest.Equal(t, listed.Platform.OS+"/"+listed.Platform.Architecture, platform)
	coretest.Equal(t, config.OS+"/"+config.Architecture, platform)
	coretest.Equal(t, config.Config.User, "65532:65532")
	coretest.List(t, config.Config.Entrypoint, "/foresite")
	coretest.Equal(t, config.Config.Labels["org.opencontainers.image.revision"], r.commit)
	box.expectVersion(t, config.Config.Labels["org.opencontainers.image.version"], r.commit)

	t.Run("Files", box.testImageFiles)
	t.Run("Demo", box.expectDemo)
	t.Run("Up", func(t *testing.T) { box.testUp(t, r.commit) })
	t.Run("Spooling", box.testSpooling)
	t.Run("NothingWritable", box.testNothingWritable)
	t.Run("Dockerfile", func(t *testing.T) { box.testDockerfile(t, config) })
	t.Run("DockerArchive", func(t *testing.T) {
		folder := unpack(t, r.file("image", runtime.GOARCH+".docker.tar"))
		type loadable struct {
			Config           string
			RepoTags, Layers []string
		}
		loaded := only(t, decode[[]loadable](t, harness.ReadFile(t, filepath.Join(folder, "manifest.json"))))
		coretest.List(t, loaded.RepoTags, "foresite:"+version)
		coretest.Equal(t, loaded.Config, image.Config.Digest)
		harness.Run(t, "cmp", filepath.Join(folder, only(t, loaded.Layers)), blob(t, layout, image.Layers[0], "layer.v1.tar+gzip"))
	})
}

func (s sandbox) testImageFiles(t *testing.T) {
	tmp, err := os.Stat(filepath.Join(s.root, "tmp"))
	harness.Check(t, err)
	coretest.Equal(t, tmp.Mode(), fs.ModeDir|fs.ModeSticky|0o777)
	roots := harness.ReadFile(t, filepath.Join(s.root, "etc/ssl/certs/ca-certificates.crt"))
	coretest.Equal(t, x509.NewCertPool().AppendCertsFromPEM([]byte(roots)), true)
}

// The topology names a time zone, of which the image has no file.
func (s sandbox) testUp(t *testing.T, commit string) {
	folder := publicFolder(t)
	topology := "timezone: Europe/Berlin\nsites: [{name: ham, capacity: 1TB}]\nlinks: [{between: [origin, ham]}]\n"
	harness.Check(t, os.WriteFile(filepath.Join(folder, "topology.yaml"), []byte(topology), 0o644))
	for mounts, warns := range map[string]bool{"": true, "--tmpfs /tmp": false} {
		address := harness.FreeAddr(t)
		box := s.with("--share-net --ro-bind " + folder + " /data " + mounts)
		up := box.command("up --topology /data/topology.yaml --kafka-port 0 --nats-port 0 --listen "+address).Start(t, "up")
		up.AwaitURL("http://" + address + "/readyz")
		samples, err := harness.Scrape("http://" + address)
		harness.Check(t, err)
		coretest.Equal(t, samples.Sum("foresite_build_info", "version", version, "commit", commit), 1)
		coretest.Equal(t, strings.Contains(up.Log(), `"version":"`+version+`"`), true)
		coretest.Equal(t, strings.Contains(up.Log(), "/dev/shm"), warns)
		up.Kill()
	}
}

// A long log on a pipe is kept in a temporary file, to be read again.
func (s sandbox) testSpooling(t *testing.T) {
	const rows = 50_000
	command := s.command("backtest - --policy lru --capacity 1GB --json")
	command.Stdin = "time,item\n" + strings.Repeat("1,"+strings.Repeat("a", 200)+"\n", rows)
	type report struct{ Results []struct{ Requests int } }
	coretest.Equal(t, only(t, decode[report](t, command.Run(t)).Results).Requests, rows)

	command.Args = s.with("--remount-ro /dev/shm").command("convert -").Args
	expectAdvice(t, command.Try(t))
}

func (s sandbox) testNothingWritable(t *testing.T) {
	expectAdvice(t, s.with("--remount-ro /dev/shm").command("up").Try(t))
}

func expectAdvice(t *testing.T, result harness.Result) {
	t.Helper()
	if result.Status != 1 || !strings.Contains(result.Stderr, "/dev/shm: read-only file system): set TMPDIR to a writable folder") {
		t.Errorf("status %d with\n%s", result.Status, result.Stderr)
	}
}

// No container engine builds the Dockerfile here, so its text is held to the image.
func (s sandbox) testDockerfile(t *testing.T, config imageConfig) {
	wanted := []string{
		"\nUSER " + config.Config.User + "\n",
		fmt.Sprintf("\nENTRYPOINT %q\n", config.Config.Entrypoint),
		strings.TrimSpace(harness.ReadFile(t, filepath.Join(s.root, "etc/passwd"))),
		strings.TrimSpace(harness.ReadFile(t, filepath.Join(s.root, "etc/group"))),
	}
	for _, label := range []string{"org.opencontainers.image.title", "org.opencontainers.image.description"} {
		wanted = append(wanted, fmt.Sprintf("%s=%q", label, config.Config.Labels[label]))
	}
	top, err := os.ReadDir(s.root)
	harness.Check(t, err)
	for _, file := range top {
		if file.IsDir() {
			wanted = append(wanted, " "+file.Name())
		}
	}
	for _, text := range wanted {
		if !strings.Contains(checkout.Read(t, "Dockerfile"), text) {
			t.Errorf("the Dockerfile lacks %q", text)
		}
	}
}
