package main

import (
	"bytes"
	"encoding/pem"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

// user is the id that the Kubernetes manifests run as. The Dockerfile describes the same image.
const user = 65532

// imageFiles returns one OCI archive of all architectures, for a registry, and for each a file that `docker load` takes.
func imageFiles(s stamp, programs []program) (files map[string][]byte, err error) {
	tag, err := name.NewTag("foresite:" + s.imageTag())
	if err != nil {
		return nil, err
	}
	files = map[string][]byte{}
	index := mutate.IndexMediaType(empty.Index, types.OCIImageIndex)
	for _, p := range programs {
		img, err := image(s, p)
		if err != nil {
			return nil, err
		}
		var loadable bytes.Buffer
		if err := tarball.Write(tag, img, &loadable); err != nil {
			return nil, err
		}
		files[s.fileName("image", p.platform.arch+".docker.tar")] = loadable.Bytes()
		descriptor := v1.Descriptor{Platform: &v1.Platform{OS: p.platform.os, Architecture: p.platform.arch}}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: img, Descriptor: descriptor})
	}
	files[s.fileName("image.oci.tar")], err = ociArchive(s, index)
	return files, err
}

// image puts one layer on an empty base.
func image(s stamp, p program) (v1.Image, error) {
	packed, err := pack(s, rootFiles(p))
	if err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(packed)), nil }
	layer, err := tarball.LayerFromOpener(open, tarball.WithMediaType(types.OCILayer), tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	created := v1.Time{Time: s.time}
	base := mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON)
	base, err = mutate.ConfigFile(base, &v1.ConfigFile{
		OS: p.platform.os, Architecture: p.platform.arch, Created: created, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{
			User:       fmt.Sprintf("%d:%[1]d", user),
			Entrypoint: []string{"/foresite"},
			Labels: map[string]string{
				"org.opencontainers.image.title":       "Foresite",
				"org.opencontainers.image.description": "A predictive caching control plane for video on demand",
				"org.opencontainers.image.version":     s.version,
				"org.opencontainers.image.revision":    s.commit,
				"org.opencontainers.image.created":     s.time.Format(time.RFC3339),
			},
		},
	})
	if err != nil {
		return nil, err
	}
	return mutate.Append(base, mutate.Addendum{Layer: layer, History: v1.History{Created: created, CreatedBy: "make release"}})
}

// rootFiles has no time zones, since the binary holds them.
func rootFiles(p program) []entry {
	return []entry{
		{name: "foresite", mode: 0o755, data: p.binary},
		{name: licensesFile, mode: 0o644, data: p.licenses},
		{name: "etc/ssl/certs/ca-certificates.crt", mode: 0o644, data: certificates()},
		{name: "etc/passwd", mode: 0o644, data: fmt.Appendf(nil, "foresite:x:%d:%[1]d::/data:/sbin/nologin\n", user)},
		{name: "etc/group", mode: 0o644, data: fmt.Appendf(nil, "foresite:x:%d:\n", user)},
		{name: "tmp/", mode: 0o1777},
		{name: "data/", mode: 0o755, owner: user}, // a new volume takes the owner of the folder that it covers
		// A sandbox cannot make these mount points on a root that is read-only.
		{name: "dev/", mode: 0o755},
		{name: "proc/", mode: 0o755},
		{name: "sys/", mode: 0o755},
	}
}

// certificates are Mozilla's roots, at the version in go.mod. This machine's might include its company's own.
func certificates() (text []byte) {
	for root := range bundle.Roots() {
		if root.Constraint == nil { // PEM cannot say that a root is trusted only in part
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return text
}

// ociArchive is an OCI image layout as a tar archive, with the index under the version's tag.
func ociArchive(s stamp, index v1.ImageIndex) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "foresite-image-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	tagged := v1.Descriptor{Annotations: map[string]string{"org.opencontainers.image.ref.name": s.imageTag()}}
	if _, err := layout.Write(scratch, mutate.AppendManifests(empty.Index, mutate.IndexAddendum{Add: index, Descriptor: tagged})); err != nil {
		return nil, err
	}
	var files []entry
	written := os.DirFS(scratch)
	err = fs.WalkDir(written, ".", func(path string, file fs.DirEntry, err error) error {
		if err != nil || file.IsDir() {
			return err
		}
		data, err := fs.ReadFile(written, path)
		files = append(files, entry{name: path, mode: 0o644, data: data})
		return err
	})
	if err != nil {
		return nil, err
	}
	return pack(s, files)
}
