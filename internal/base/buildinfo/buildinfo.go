// Package buildinfo says which version of Foresite this program is.
package buildinfo

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/mod/module"
)

// A release sets these with the linker's -X, and so does the Dockerfile, whose context has no git history.
var version, commit string

// What stands for a fact that the build did not record.
const (
	noVersion = "devel"
	noCommit  = "unknown"
)

// Info describes a build. No field is empty.
type Info struct {
	// Version is a tag, or Go's pseudo-version for a commit without one. It ends in +dirty if files had been changed.
	Version string `json:"version"`
	// Commit has only twelve digits if the version is all that tells it.
	Commit   string `json:"commit"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Read describes the running program.
func Read() Info {
	recorded, ok := debug.ReadBuildInfo()
	if !ok {
		recorded = new(debug.BuildInfo)
	}
	return describe(version, commit, recorded)
}

// describe prefers what the linker was told to what the go command recorded.
func describe(version, commit string, recorded *debug.BuildInfo) Info {
	source := cmp.Or(recorded.Main.Replace, &recorded.Main)
	if version == "" && strings.HasPrefix(source.Version, "v") { // a folder without history is "(devel)"
		version = source.Version
	}
	for _, setting := range recorded.Settings {
		if setting.Key == "vcs.revision" {
			commit = cmp.Or(commit, setting.Value)
		}
	}
	if commit == "" && module.IsPseudoVersion(version) {
		commit, _ = module.PseudoVersionRev(version) // fails only for other versions
	}
	return Info{
		Version: cmp.Or(version, noVersion), Commit: cmp.Or(commit, noCommit),
		Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
	}
}

// String is one line, whose second word is the version.
func (i Info) String() string {
	return fmt.Sprintf("foresite %s (commit %s, %s, %s)", i.Version, i.Commit, i.Go, i.Platform)
}
