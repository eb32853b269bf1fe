package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	mainPackage    = "./cmd/foresite"
	stampedPackage = "example.com/foresite/internal/base/buildinfo"
	// unfused keeps the compiler from fusing a product and a sum, which rounds once where amd64 rounds twice. With that,
	// auto decides otherwise on arm64, and a replica there would not follow one on amd64.
	unfused = "-gcflags=example.com/foresite/...=-d=fmahash=qn"
)

// program is the binary for a platform.
type program struct {
	platform platform
	binary   []byte
	// licenses are those of the modules in the binary, most of which ask to be passed on with it.
	licenses []byte
}

// variables make a static binary for the oldest processors, whatever the machine's own settings are.
func (p platform) variables() []string {
	return []string{"GOOS=" + p.os, "GOARCH=" + p.arch, "CGO_ENABLED=0", "GOAMD64=v1", "GOARM64=v8.0", "GOFLAGS=-mod=readonly", "GOWORK=off"}
}

func compile(s stamp, target platform) (p program, err error) {
	scratch, err := os.MkdirTemp("", "foresite-release-")
	if err != nil {
		return p, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	path := filepath.Join(scratch, "foresite")
	linker := fmt.Sprintf("-s -w -X %s.version=%s -X %[1]s.commit=%[3]s", stampedPackage, s.version, s.commit)
	args := []string{"build", "-trimpath", "-buildvcs=false", "-ldflags", linker, "-o", path}
	if target.arch != "amd64" {
		args = append(args, unfused)
	}
	if _, err := output(target.variables(), "go", append(args, mainPackage)...); err != nil {
		return p, err
	}
	p.platform = target
	if p.binary, err = os.ReadFile(path); err != nil {
		return p, err
	}
	p.licenses, err = licenses(target)
	return p, err
}

var licenseName = regexp.MustCompile(`(?i)^(licen[sc]e|copying|notice|patents)([.-].*)?$`)

// licenses joins the licenses and notices at the top of each module that is linked in.
func licenses(target platform) (text []byte, err error) {
	const line = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\n{{end}}{{end}}"
	modules, err := output(target.variables(), "go", "list", "-deps", "-buildvcs=false", "-f", line, mainPackage)
	if err != nil {
		return nil, err
	}
	for _, module := range slices.Compact(slices.Sorted(strings.Lines(modules))) {
		name, folder, _ := strings.Cut(strings.TrimSpace(module), "\t")
		entries, err := os.ReadDir(folder)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || !licenseName.MatchString(entry.Name()) {
				continue
			}
			license, err := os.ReadFile(filepath.Join(folder, entry.Name()))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", name, entry.Name(), license)
		}
	}
	return text, nil
}
