package topology

import (
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
)

// MaxFileBytes limits a topology file.
const MaxFileBytes = 8 << 20

// Load reads a file that describes one region.
func Load(path string) (*Topology, error) {
	regions, err := LoadRegions(path)
	if err != nil {
		return nil, err
	}
	if len(regions) > 1 {
		return nil, fmt.Errorf("%s describes %d regions, and this command takes one", path, len(regions))
	}
	return regions[0], nil
}

// LoadRegions reads a file that describes one region, or several under the key "regions".
func LoadRegions(path string) ([]*Topology, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if err != nil {
		return nil, err
	}
	regions, err := ParseRegions(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return regions, nil
}

// ParseRegions reads the YAML or JSON of a topology file.
func ParseRegions(text []byte) ([]*Topology, error) {
	if len(text) > MaxFileBytes {
		return nil, fmt.Errorf("the topology is larger than the limit of %d bytes", MaxFileBytes)
	}
	text, err := plainText(text)
	if err != nil {
		return nil, err
	}
	var file document
	if err := file.decode(text); err != nil {
		return nil, err
	}
	if len(file.Regions) == 0 {
		t, err := file.tidy().Build()
		if err != nil {
			return nil, locate(err, outline(text))
		}
		return []*Topology{t}, nil
	}
	if !reflect.ValueOf(file.Spec).IsZero() {
		return nil, errors.New("beside regions there can be no other key: move it inside each entry")
	}
	var regions []*Topology
	named := map[string]bool{}
	for i, spec := range file.Regions {
		t, err := spec.tidy().Build()
		if err == nil && named[t.Region] {
			err = errors.New("another region has that name")
		}
		if err != nil {
			return nil, locate(fmt.Errorf("region %q: %w", spec.Region, err), entry(outline(text), "regions", i))
		}
		named[t.Region] = true
		regions = append(regions, t)
	}
	return regions, nil
}
