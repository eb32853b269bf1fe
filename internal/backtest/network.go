package backtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
)

// DefaultCapacity is that of the sites on the default ring.
const DefaultCapacity = "10%"

var percentage = regexp.MustCompile(`^([0-9]+\.?[0-9]*|\.[0-9]+)\s*%$`)

// Capacity is the size of every site: some bytes, or a share of the catalog.
type Capacity struct {
	bytes int64
	share *big.Rat
}

// ParseCapacity reads a size such as "4TB" or a share such as "10%".
func ParseCapacity(text string) (Capacity, error) {
	text = strings.TrimSpace(text)
	if !strings.HasSuffix(text, "%") {
		bytes, err := units.ParseSize(text)
		return Capacity{bytes: bytes}, err
	}
	if parts := percentage.FindStringSubmatch(text); parts != nil {
		if share, ok := new(big.Rat).SetString(parts[1] + "e-2"); ok && share.Cmp(big.NewRat(1, 1)) <= 0 {
			return Capacity{share: share}, nil
		}
	}
	return Capacity{}, fmt.Errorf("%q is not a share from 0%% to 100%%", text)
}

// of rounds a share down to whole bytes, but not to nothing.
func (c Capacity) of(catalogBytes int64) int64 {
	if c.share == nil {
		return c.bytes
	}
	bytes := new(big.Int).Mul(c.share.Num(), big.NewInt(catalogBytes))
	return max(int64(c.share.Sign()), bytes.Quo(bytes, c.share.Denom()).Int64())
}

// Topologies returns the given topology at each capacity, or as it is if there is none. In place of a
// nil topology it puts the history's sites on a ring, in the order of their names. It reads the
// history only if it needs the sites or the size of the catalog.
func Topologies(ctx context.Context, history History, given *topology.Topology, capacities []Capacity) ([]*topology.Topology, error) {
	if len(capacities) == 0 {
		if given != nil {
			return []*topology.Topology{given}, nil
		}
		share, _ := ParseCapacity(DefaultCapacity)
		capacities = []Capacity{share}
	}
	var found survey
	if given == nil || slices.ContainsFunc(capacities, func(c Capacity) bool { return c.share != nil }) {
		if err := history.Scan(ctx, found.read); err != nil {
			return nil, err
		}
	}
	if given == nil {
		var err error
		if given, err = found.ring(); err != nil {
			return nil, fmt.Errorf("putting the trace's sites on a ring: %w", err)
		}
	}
	var topologies []*topology.Topology
	for _, capacity := range capacities {
		topologies = append(topologies, given.WithCapacity(capacity.of(found.catalogBytes)))
	}
	return topologies, nil
}

// survey is what a first pass finds. The catalog is every item asked for, at its largest size.
type survey struct {
	sites        map[string]bool
	catalogBytes int64
}

func (s *survey) read(source trace.Source) error {
	*s = survey{sites: map[string]bool{}}
	sizes := map[uint64]int64{}
	for {
		rows, err := source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i := range rows {
			row := &rows[i]
			if site := cmp.Or(row.Site, playback.UnnamedSite); !s.sites[site] && len(s.sites) <= topology.MaxSites {
				s.sites[strings.Clone(site)] = true
			}
			key := model.Key(row.Item)
			if growth := row.Size - sizes[key]; growth > 0 {
				sizes[key] = row.Size
				s.catalogBytes += min(growth, math.MaxInt64-s.catalogBytes)
			}
		}
	}
}

func (s *survey) ring() (*topology.Topology, error) {
	switch {
	case len(s.sites) == 0:
		return nil, errNoRequests
	case len(s.sites) > topology.MaxSites:
		return nil, fmt.Errorf("it names more than the limit of %d sites", topology.MaxSites)
	}
	return topology.Ring(slices.Sorted(maps.Keys(s.sites)), 1)
}
