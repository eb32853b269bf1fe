//go:build integration

// Package release_test makes a release of the checkout, and runs what a user would get from it.
package release_test

import (
	"debug/buildinfo"
	"encoding/json"
	"errors"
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

const (
	version = "v1.2.3"
	// Another platform would take minutes to compile. TestEveryPlatformPassesTheTypeChecker stands in for that.
	platform = runtime.GOOS + "/" + runtime.GOARCH
)

// release is a git repository of the checkout's present files, with a tag, and what `make release` made of it.
type release struct {
	repository, commit, dist string
}

func (r release) file(parts ...string) string {
	return filepath.Join(r.dist, "foresite_"+version+"_"+strings.Join(parts, "_"))
}

func TestARelease(t *testing.T) {
	for _, program := range []string{"git", "make", "tar", "sha256sum", "bwrap"} {
		harness.Need(t, program)
	}
	r := release{repository: snapshot(t)}
	git(t, r.repository, "tag", version)
	r.commit = git(t, r.repository, "rev-parse", "HEAD")
	r.dist = makeRelease(t, r.repository)
	harness.Run(t, "env", "-C", r.dist, "sha256sum", "--check", "--strict", r.file("checksums.txt"))

	t.Run("ChecksumsCoverEveryFile", r.testChecksums)
	t.Run("Reproducible", r.testReproducible)
	t.Run("Archive", r.testArchive)
	t.Run("Image", r.testImage)
	t.Run("GitURL", r.testGitURL)
}

func git(t *testing.T, repository string, args ...string) string {
	t.Helper()
	command := harness.Command{
		Args: append([]string{"git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost"}, args...),
		Env:  []string{"GIT_CONFIG_GLOBAL=/dev/null"},
	}
	return strings.TrimSpace(command.Run(t))
}

// snapshot commits the checkout's files, changed or new ones too, in a repository of their own.
func snapshot(t *testing.T) string {
	t.Helper()
	root, repository := checkout.Root(t), t.TempDir()
	var names []string
	for name := range strings.SplitSeq(git(t, root, "ls-files", "-z", "--cached", "--others", "--exclude-standard"), "\x00") {
		if _, err := os.Lstat(filepath.Join(root, name)); name != "" && !errors.Is(err, fs.ErrNotExist) {
			names = append(names, name)
		}
	}
	harness.Run(t, append([]string{"env", "-C", root, "cp", "--parents", "--no-dereference", "--target-directory", repository, "--"}, names...)...)
	git(t, repository, "init", "--initial-branch", "main")
	git(t, repository, "add", "--all", "--force")
	git(t, repository, "commit", "--message", "Snapshot")
	return repository
}

func clone(t *testing.T, repository string) string {
	t.Helper()
	folder := t.TempDir()
	git(t, folder, "clone", "file://"+repository, ".")
	return folder
}

func makeRelease(t *testing.T, repository string) (dist string) {
	t.Helper()
	harness.Run(t, "make", "-C", repository, "release", "PLATFORMS="+platform)
	return filepath.Join(repository, "dist")
}

func (r release) testChecksums(t *testing.T) {
	files, err := os.ReadDir(r.dist)
	harness.Check(t, err)
	checksums := harness.ReadFile(t, r.file("checksums.txt"))
	for _, file := range files {
		coretest.Equal(t, strings.Contains(checksums, "  "+file.Name()+"\n"), !strings.HasSuffix(file.Name(), "checksums.txt"))
	}
}

func (r release) testReproducible(t *testing.T) {
	again := release{dist: makeRelease(t, clone(t, r.repository))}
	coretest.Equal(t, harness.ReadFile(t, again.file("checksums.txt")), harness.ReadFile(t, r.file("checksums.txt")))
}

func (r release) testArchive(t *testing.T) {
	archive := r.file(runtime.GOOS, runtime.GOARCH+".tar.gz")
	folder := filepath.Join(unpack(t, archive), strings.TrimSuffix(filepath.Base(archive), ".tar.gz"))
	for _, name := range []string{"README.md", "docs/guides/install.md", "deploy/k8s/base/kustomization.yaml", "examples/topologies/ring.yaml"} {
		coretest.Equal(t, harness.ReadFile(t, filepath.Join(folder, name)), checkout.Read(t, name))
	}
	const linked = "deploy/helm/foresite/files/alerts.yaml" // a link in the checkout
	coretest.Equal(t, harness.ReadFile(t, filepath.Join(folder, linked)), checkout.Read(t, linked))
	binary := filepath.Join(folder, "foresite")
	built, err := buildinfo.ReadFile(binary)
	harness.Check(t, err)
	licenses := harness.ReadFile(t, filepath.Join(folder, "THIRD-PARTY-LICENSES.txt"))
	for _, module := range built.Deps {
		if !strings.Contains(licenses, "==== "+module.Path+" ") {
			t.Errorf("the archive has no license of %s", module.Path)
		}
	}
	box := alone(t, binary)
	box.expectVersion(t, version, r.commit)
	box.expectDemo(t)
}

// unpack extracts an archive, with its modes, into a new folder.
func unpack(t *testing.T, archive string) string {
	t.Helper()
	folder := publicFolder(t)
	harness.Run(t, "tar", "--extract", "--preserve-permissions", "--file", archive, "--directory", folder)
	return folder
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	harness.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}
