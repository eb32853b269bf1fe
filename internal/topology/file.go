package topology

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"go.yaml.in/yaml/v3"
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
	var file struct {
		Spec    `yaml:",inline"`
		Regions []Spec `yaml:"regions"`
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&file); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(file.Regions) == 0 {
		t, err := file.Build()
		if err != nil {
			return nil, err
		}
		return []*Topology{t}, nil
	}
	if len(file.Sites)+len(file.Links) > 0 {
		return nil, errors.New("sites and links belong inside an entry of regions")
	}
	var regions []*Topology
	named := map[string]bool{}
	for _, spec := range file.Regions {
		t, err := spec.Build()
		if err == nil && named[t.Region] {
			err = errors.New("another region has that name")
		}
		if err != nil {
			return nil, fmt.Errorf("region %q: %w", spec.Region, err)
		}
		named[t.Region] = true
		regions = append(regions, t)
	}
	return regions, nil
}
