// Release builds the archives, the image and the checksums of the checkout. `make release` runs it.
//
// It is a module of its own, so that what it needs stays out of the product's go.mod. The same commit, built by the same
// version of Go, gives the same bytes on any machine.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	root := flag.String("root", ".", "the checkout")
	dist := flag.String("dist", "dist", "the folder for the results, from the checkout")
	version := flag.String("version", "", "the version, if not the one that git tells")
	platforms := flag.String("platforms", "", "OS/ARCH, with spaces between them")
	flag.Parse()
	if err := run(*root, *dist, *version, strings.Fields(*platforms)); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// run writes nothing until all is built, so that a failure leaves no half of a release.
func run(root, dist, version string, platformNames []string) error {
	platforms, err := parsePlatforms(platformNames)
	if err != nil {
		return err
	}
	if err := os.Chdir(root); err != nil {
		return err
	}
	s, err := readStamp(version)
	if err != nil {
		return err
	}
	results, err := build(s, platforms)
	if err != nil {
		return err
	}
	return publish(dist, s, results)
}

// build returns each file of the release by its name.
func build(s stamp, platforms []platform) (map[string][]byte, error) {
	documents, err := shippedFiles()
	if err != nil {
		return nil, err
	}
	results := map[string][]byte{}
	var linux []program
	for _, target := range platforms {
		fmt.Fprintf(os.Stderr, "building %s for %s\n", s.version, target)
		p, err := compile(s, target)
		if err != nil {
			return nil, err
		}
		folder := s.fileName(target.os, target.arch)
		if results[folder+".tar.gz"], err = archive(s, folder, p, documents); err != nil {
			return nil, err
		}
		if target.os == "linux" {
			linux = append(linux, p)
		}
	}
	if len(linux) == 0 {
		return results, nil
	}
	images, err := imageFiles(s, linux)
	maps.Copy(results, images)
	return results, err
}

// publish writes the files and their checksums, in the format of sha256sum. Other versions in the folder stay.
func publish(dist string, s stamp, results map[string][]byte) error {
	var checksums []byte
	for _, name := range slices.Sorted(maps.Keys(results)) {
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(results[name]), name)
	}
	results[s.fileName("checksums.txt")] = checksums
	if err := os.MkdirAll(dist, 0o755); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(results)) {
		path := filepath.Join(dist, name)
		if err := os.WriteFile(path, results[name], 0o644); err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}

type platform struct{ os, arch string }

func (p platform) String() string { return p.os + "/" + p.arch }

func parsePlatforms(names []string) (platforms []platform, err error) {
	if len(names) == 0 {
		return nil, errors.New("PLATFORMS is empty")
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		system, arch, _ := strings.Cut(name, "/")
		if system == "" || arch == "" {
			return nil, fmt.Errorf("PLATFORMS: %q is not of the form linux/amd64", name)
		}
		platforms = append(platforms, platform{system, arch})
	}
	return platforms, nil
}
