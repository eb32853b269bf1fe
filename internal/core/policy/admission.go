package policy

import (
	"slices"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// AdmissionSettings lists the settings that every policy takes.
func AdmissionSettings() []Setting {
	none := parseSettings("")
	buildAdmission(none)
	return none.known
}

// buildAdmission returns a constructor of the rule named by admit, which gives nil if there is none.
func buildAdmission(s *settings) func() place.Admission {
	rule := s.choice("admit", "which caches on a miss's way may store it", "policy", "lce", "lcd", "mcd", "prob", "nhit")
	chance := s.number("p", 0.5, 0, 1, "with admit=prob: the chance that a cache stores a miss")
	seed := s.count("admit-seed", 1, 0, 1<<30, "with admit=prob: the seed of the draws")
	misses := s.count("n", 2, 1, 1000, "with admit=nhit: a cache stores an item on its nth miss within the interval")
	interval := s.seconds("within", "24h", time.Second, "with admit=nhit: the interval")
	tracked := s.count("tracked", 1_000_000, 1, 100_000_000, "with admit=nhit: the most items whose misses a site counts")
	s.onlyWith("admit", "prob", "p", "admit-seed")
	s.onlyWith("admit", "nhit", "n", "within", "tracked")
	return func() place.Admission {
		switch rule {
		case "lce":
			return everywhere{}
		case "lcd", "mcd":
			return oneDown{moves: rule == "mcd"}
		case "prob":
			return &byChance{chance: chance, random: model.Random(seed)}
		case "nhit":
			return &nthMiss{misses: misses, interval: interval, tracked: tracked}
		}
		return nil
	}
}

// everywhere leaves a copy at every cache on the way. The other rules embed it for what they do not change.
type everywhere struct{}

func (everywhere) Admits(*model.Event, topology.SiteID, int) bool { return true }
func (everywhere) Moves() bool                                    { return false }
func (everywhere) Mark(func(model.ItemID))                        {}
func (everywhere) Persist(*persist.Codec)                         {}

// oneDown leaves a copy only at the first cache below the source.
type oneDown struct {
	everywhere
	moves bool
}

func (oneDown) Admits(_ *model.Event, _ topology.SiteID, depth int) bool { return depth == 0 }
func (o oneDown) Moves() bool                                            { return o.moves }

type byChance struct {
	everywhere
	chance float64
	random model.Random
}

func (b *byChance) Admits(*model.Event, topology.SiteID, int) bool {
	return b.random.Float64() < b.chance
}

func (b *byChance) Persist(c *persist.Codec) { persist.Value(c, &b.random) }

// nthMiss admits an item that a cache has missed often enough within a sliding interval.
type nthMiss struct {
	everywhere
	misses, tracked int
	interval        int64
	sites           []ghosts[[]int64] // the times of each item's latest misses
}

func (n *nthMiss) Admits(e *model.Event, site topology.SiteID, _ int) bool {
	seen, since := model.At(&n.sites, int(site)), e.Time-n.interval
	times, _ := seen.find(e.Key)
	recent, _ := slices.BinarySearch(times, since+1)
	times = append(slices.Delete(times, 0, max(recent, len(times)-n.misses+1)), e.Time)
	seen.add(e.Key, 0, times)
	seen.forgetWhile(func(oldest []int64) bool { return oldest[len(oldest)-1] <= since || seen.count() > n.tracked })
	return len(times) == n.misses
}

func (n *nthMiss) Persist(c *persist.Codec) {
	count := len(n.sites)
	persist.Value(c, &count)
	if c.Loading() {
		n.sites = make([]ghosts[[]int64], count)
	}
	for i := range n.sites {
		n.sites[i].Persist(c)
	}
}
