package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"os"
	"path"
	"slices"
	"strings"
)

const licensesFile = "THIRD-PARTY-LICENSES.txt"

// shipped are the parts of the checkout that go into each archive. The Go example builds only inside the module, but
// the manual links to it.
var shipped = []string{"README.md", "docs", "deploy", "examples", "schemas/json", "schemas/arrow", "schemas/openapi*", ":!*_test.*", ":!*/testdata/*"}

// entry is a file of a tar archive, or a folder if its name ends in a slash.
type entry struct {
	name  string
	mode  int64
	owner int
	data  []byte
}

// shippedFiles reads only what git tracks, so that a stray secret beside a manifest stays at home. It follows links.
func shippedFiles() (files []entry, err error) {
	listing, err := output(nil, "git", append([]string{"ls-files", "--stage", "-z", "--"}, shipped...)...)
	if err != nil {
		return nil, err
	}
	for line := range strings.SplitSeq(strings.TrimSuffix(listing, "\x00"), "\x00") {
		facts, name, _ := strings.Cut(line, "\t")
		file := entry{name: name, mode: 0o644}
		if strings.HasPrefix(facts, "100755") {
			file.mode = 0o755
		}
		if file.data, err = os.ReadFile(name); err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// archive is a .tar.gz with everything in one folder.
func archive(s stamp, folder string, p program, documents []entry) ([]byte, error) {
	files := append([]entry{{name: "foresite", mode: 0o755, data: p.binary}, {name: licensesFile, mode: 0o644, data: p.licenses}}, documents...)
	for i := range files {
		files[i].name = path.Join(folder, files[i].name)
	}
	plain, err := pack(s, files)
	if err != nil {
		return nil, err
	}
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	if _, err := writer.Write(plain); err != nil {
		return nil, err
	}
	err = writer.Close()
	return compressed.Bytes(), err
}

// pack makes a tar archive in which nothing depends on the machine or the hour.
func pack(s stamp, entries []entry) ([]byte, error) {
	var packed bytes.Buffer
	writer := tar.NewWriter(&packed)
	for _, e := range withFolders(entries) {
		header := tar.Header{Name: e.name, Mode: e.mode, Uid: e.owner, Gid: e.owner, Size: int64(len(e.data)), ModTime: s.time}
		if err := writer.WriteHeader(&header); err != nil {
			return nil, err
		}
		if _, err := writer.Write(e.data); err != nil {
			return nil, err
		}
	}
	err := writer.Close()
	return packed.Bytes(), err
}

// withFolders adds the folders that the entries are in, and sorts all by name.
func withFolders(entries []entry) []entry {
	all := slices.Clone(entries)
	for _, e := range entries {
		for folder := path.Dir(path.Clean(e.name)); folder != "."; folder = path.Dir(folder) {
			all = append(all, entry{name: folder + "/", mode: 0o755})
		}
	}
	slices.SortStableFunc(all, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	return slices.CompactFunc(all, func(a, b entry) bool { return a.name == b.name })
}
