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

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
)

// DefaultCapacity is that of the sites on the default ring.
const DefaultCapacity = "10%"

var percentage = regexp.MustCompile(`^([0-9]+\.?[0-9]*|\.[0-9]+)\s*%$`)

// Capacity is the size of every site: some bytes, a share of the catalog, or what the log's cache status implies.
type Capacity struct {
	bytes  int64
	share  *big.Rat
	logged bool
}

// ParseCapacity reads a size such as "4TB", a share such as "10%", or "logged".
func ParseCapacity(text string) (Capacity, error) {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, "logged") {
		return Capacity{logged: true}, nil
	}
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

// Network is what a user has said of the sites.
type Network struct {
	// Topology may be nil. The history's sites are then put on a ring, in the order of their names.
	Topology *topology.Topology
	// Capacities may be empty. A topology then stays as it is, and a ring gets DefaultCapacity.
	Capacities []Capacity
	// MayAddLogged gives such a ring a second capacity, the logged one, if the history has a cache status.
	MayAddLogged bool
}

// basis is how a Config's topologies came about.
type basis struct {
	inventedLinks, defaultShare bool
	// named says that the first capacity is the user's own.
	named  bool
	logged match
}

var errNoStatus = errors.New("--capacity logged needs the cache's own status (HIT or MISS) for most requests after the warm-up: " +
	"log it, or name its column with --map cache=NAME")

// Topologies is SetNetwork for a run that has no settings.
func Topologies(ctx context.Context, history History, given *topology.Topology, capacities []Capacity) ([]*topology.Topology, error) {
	var config Config
	err := config.SetNetwork(ctx, history, Network{Topology: given, Capacities: capacities})
	return config.Topologies, err
}

// SetNetwork gives the config one topology for each capacity. It reads the history only if it has to.
func (c *Config) SetNetwork(ctx context.Context, history History, network Network) (err error) {
	topo, capacities := network.Topology, network.Capacities
	c.basis = basis{inventedLinks: topo == nil, defaultShare: topo == nil && len(capacities) == 0}
	if topo != nil && len(capacities) == 0 {
		c.Topologies, c.basis.named = []*topology.Topology{topo}, true
		return nil
	}
	var found survey
	if topo == nil || slices.ContainsFunc(capacities, func(c Capacity) bool { return c.share != nil || c.logged }) {
		if err := history.Scan(ctx, func(source trace.Source) error { return found.read(source, c.NewMeter()) }); err != nil {
			return err
		}
	}
	if topo == nil {
		if topo, err = found.ring(); err != nil {
			return fmt.Errorf("putting the trace's sites on a ring: %w", err)
		}
	}
	c.basis.named = len(capacities) > 0 && !capacities[0].logged
	if len(capacities) == 0 {
		share, _ := ParseCapacity(DefaultCapacity)
		capacities = []Capacity{share}
		if network.MayAddLogged && found.today.Comparable() {
			capacities = append(capacities, Capacity{logged: true})
		}
	}
	return c.resize(ctx, history, topo, capacities, &found)
}

func (c *Config) resize(ctx context.Context, history History, topo *topology.Topology, capacities []Capacity, found *survey) (err error) {
	if slices.Contains(capacities, Capacity{logged: true}) {
		if !found.today.Comparable() {
			return errNoStatus
		}
		c.announce("finding your cache's size")
		if c.basis.logged, err = c.matchLogged(ctx, history, topo, found.today.MissBytes, found.catalogBytes); err != nil {
			return err
		}
	}
	c.Topologies = nil
	for _, capacity := range capacities {
		bytes := capacity.of(found.catalogBytes)
		if capacity.logged {
			bytes = c.basis.logged.capacity
		}
		c.Topologies = append(c.Topologies, topo.WithCapacity(bytes))
	}
	return nil
}

// survey is what a first pass finds. The catalog is every item asked for, at its largest size.
type survey struct {
	sites        map[string]bool
	catalogBytes int64
	today        *logged.Totals
}

func (s *survey) read(source trace.Source, meter *logged.Meter) error {
	*s = survey{sites: map[string]bool{}}
	sizes := map[uint64]int64{}
	for {
		rows, err := source.Next()
		if errors.Is(err, io.EOF) {
			s.today = meter.Totals()
			return nil
		} else if err != nil {
			return err
		}
		meter.Observe(rows)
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
