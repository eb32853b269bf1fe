//go:build integration

package release_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// install runs the manual's commands for an installation from source, with the git URL of a repository on this machine.
// It has no network: other modules come from what the checkout has downloaded.
func install(t *testing.T, repository, mention string) sandbox {
	t.Helper()
	var script string
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(checkout.Read(t, "docs/guides/install.md"), -1) {
		if strings.Contains(block[1], mention) {
			script = block[1]
		}
	}
	goEnv := func(name string) string { return strings.TrimSpace(harness.Run(t, "go", "env", name)) }
	harness.Run(t, "go", "mod", "graph") // downloads the go.mod files that a build of the checkout can do without
	home := t.TempDir()
	harness.Command{
		Args: []string{"bwrap", "--dev-bind", "/", "/", "--unshare-net", "--chdir", home, "bash", "-euc", script},
		Env: []string{
			"URL=file://" + repository, "HOME=" + home, "XDG_CONFIG_HOME=" + home, "GOPATH=" + home, "GOBIN=", "GOMODCACHE=",
			"GOPROXY=file://" + goEnv("GOMODCACHE") + "/cache/download", "GOSUMDB=off",
			// With the release's settings, what it compiled is not compiled again.
			"GOCACHE=" + goEnv("GOCACHE"), "CGO_ENABLED=0", "GOFLAGS=-trimpath -modcacherw",
		},
	}.Run(t)
	return alone(t, filepath.Join(home, "bin", "foresite"))
}

func (r release) testGitURL(t *testing.T) {
	repository := clone(t, r.repository)
	git(t, repository, "commit", "--allow-empty", "--message", "After the tag")
	commit := git(t, repository, "rev-parse", "HEAD")

	cloned := install(t, repository, "git clone")
	pseudoVersion, recorded := cloned.version(t)
	coretest.Equal(t, regexp.MustCompile(`^v1\.2\.4-0\.\d{14}-`+commit[:12]+`$`).MatchString(pseudoVersion), true)
	coretest.Equal(t, recorded, commit)
	cloned.expectDemo(t)

	install(t, repository, "go mod edit").expectVersion(t, pseudoVersion, commit[:12])

	// A release names a commit without a tag as Go does, and owns up to changes.
	harness.Check(t, os.WriteFile(filepath.Join(repository, "README.md"), nil, 0o644))
	_, err := os.Stat(filepath.Join(makeRelease(t, repository), "foresite_"+pseudoVersion+"+dirty_checksums.txt"))
	harness.Check(t, err)
}

// This finds a system call or a field that another platform lacks, in a tenth of the time that a build takes.
func TestEveryPlatformPassesTheTypeChecker(t *testing.T) {
	platforms := regexp.MustCompile(`(?m)^PLATFORMS +:= (.+)$`).FindStringSubmatch(checkout.Read(t, "Makefile"))[1]
	for other := range strings.FieldsSeq(platforms) {
		if other == platform {
			continue
		}
		system, arch, _ := strings.Cut(other, "/")
		loaded, err := packages.Load(&packages.Config{
			Mode: packages.LoadAllSyntax &^ packages.NeedTypesInfo, Dir: checkout.Root(t),
			Env: append(os.Environ(), "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0"),
			ParseFile: func(files *token.FileSet, name string, text []byte) (*ast.File, error) {
				return parser.ParseFile(files, name, text, parser.SkipObjectResolution)
			},
		}, "./cmd/foresite")
		harness.Check(t, err)
		for pkg := range packages.Postorder(loaded) {
			for _, err := range pkg.Errors {
				t.Errorf("%s: %v", other, err)
			}
		}
	}
}
