// Package workload generates synthetic traces. The same model, settings and seed give the same trace.
package workload

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

const (
	minute = 60
	hour   = 3600
	day    = demand.Day
)

// DefaultStart is when a trace begins unless told otherwise: Monday 5 January 2026, 00:00 UTC.
const DefaultStart = 1767571200

// UsersPerRequest is the default number of users for each request a day.
const UsersPerRequest = 2

// Config sizes a workload.
type Config struct {
	Seed   uint64
	Start  int64 // Unix seconds
	Days   int
	Sites  int // named v1, v2 and so on
	Items  int // titles in the catalog
	PerDay int // mean requests a day, over all sites
	Users  int // over all sites
	// Clusters is zero for a model that has none.
	Clusters demand.Clustering
}

// Workload is a generated trace, to be read once.
type Workload struct {
	trace.Source
	// Rates are the rates that the requests are drawn from, or nil if the model has none.
	Rates *demand.Rates
}

// Limits of a Config. Memory follows the number of titles times the number of sites.
const (
	maxDays      = 3660
	maxSites     = 1000
	maxItems     = 5_000_000
	maxItemSites = 100_000_000
	maxCount     = 1_000_000_000
	maxStart     = 7_258_118_400
)

func (c Config) check() error {
	if c.Start < 0 || c.Start > maxStart {
		return errors.New("start must be from 1970 to 2200")
	}
	for _, field := range []struct {
		name         string
		value, limit int64
	}{
		{"days", int64(c.Days), maxDays},
		{"sites", int64(c.Sites), maxSites},
		{"items", int64(c.Items), maxItems},
		{"items × sites", int64(c.Items) * int64(c.Sites), maxItemSites},
		{"per-day", int64(c.PerDay), maxCount},
		{"users", int64(c.Users), UsersPerRequest * maxCount},
	} {
		if field.value < 1 || field.value > field.limit {
			return fmt.Errorf("%s must be from 1 to %d, not %d", field.name, field.limit, field.value)
		}
	}
	return nil
}

// Or fills the zero fields from a model's defaults.
func (c Config) Or(defaults Config) Config {
	c.Start = cmp.Or(c.Start, DefaultStart)
	c.Days = cmp.Or(c.Days, defaults.Days)
	c.Sites = cmp.Or(c.Sites, defaults.Sites)
	c.Items = cmp.Or(c.Items, defaults.Items)
	c.PerDay = cmp.Or(c.PerDay, defaults.PerDay)
	c.Clusters = cmp.Or(c.Clusters, defaults.Clusters)
	c.Users = cmp.Or(c.Users, UsersPerRequest*c.PerDay)
	return c
}

func (c Config) end() int64 { return c.Start + int64(c.Days)*day }

func (c Config) siteNames() []string {
	names := make([]string, c.Sites)
	for i := range names {
		names[i] = "v" + strconv.Itoa(i+1)
	}
	return names
}

// Each job draws from a stream of its own, so that a change to one leaves the others' draws alone.
const (
	catalogStream = iota + 1
	arrivalStream
	sessionStream
	rewriteStream
	scaleStream
	playerStream
)

func newRandom(seed, stream uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, stream)) }
