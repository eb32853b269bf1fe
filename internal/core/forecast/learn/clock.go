// Package learn predicts each item's requests at each site from a region's own log, as it arrives.
//
// Its unit of time is a day on a Clock, and its rates are requests in such a day.
package learn

import "example.com/foresite/internal/core/topology"

const (
	daySeconds = 24 * 3600
	hour       = 1.0 / 24
	minute     = hour / 60

	// paceMemory is how far back the mean pace of requests looks.
	paceMemory = 7.0
	// A silence counts for at most this many usual gaps, so that a hole in the log does not slow the clock.
	longestGap = 40
	// quickestTurnover is the least time in which as many requests arrive as the region holds items.
	quickestTurnover = 30 * minute
)

// Clock moves with requests for whole items and with the viewings of titles, by the mean gap between them. It keeps up with the wall over a week, but
// runs fast in the evening and stands still in an outage, as the pressure on a cache does. It also
// runs fast for a cache so small that it turns over in minutes, so that one set of time scales suits
// all. The forecaster and the placer each run one, on the same events.
type Clock struct {
	Now float64
	// Step is what the last request added.
	Step float64

	Second                  int64
	Active, Requests, Bytes float64
	Capacity                float64
}

// Fit tells the clock the size of the region.
func (c *Clock) Fit(topo *topology.Topology) {
	c.Capacity = 1
	for _, site := range topo.CacheSites() {
		c.Capacity += float64(topo.Sites[site].Capacity)
	}
}

// Request moves the clock, and returns the wall time that has passed since the last request, without holes.
func (c *Clock) Request(second, size int64) (gap float64) {
	if c.Requests > 0 && second > c.Second {
		gap = min(float64(second-c.Second)/daySeconds, max(10*minute, longestGap*c.Step), paceMemory/4)
		kept := 1 - gap/paceMemory
		c.Active, c.Requests, c.Bytes = float64(c.Active*kept)+gap, c.Requests*kept, c.Bytes*kept
	}
	c.Second = second
	c.Requests++
	c.Bytes += float64(size)
	c.Step = c.Active / c.Requests
	if least := quickestTurnover * c.Bytes / (c.Requests * c.Capacity); c.Step < least {
		c.Step = min(least, quickestTurnover)
	}
	c.Now += c.Step
	return gap
}

// Carry takes in a request that does not move the clock: a segment that goes on with a viewing.
func (c *Clock) Carry(size int64) { c.Bytes += float64(size) }

// RestartPace keeps little of the mean gap, for a clock whose requests were counted in another way until now.
func (c *Clock) RestartPace() {
	const keptRequests = 16
	if kept := keptRequests / c.Requests; kept < 1 {
		c.Active, c.Requests, c.Bytes = c.Active*kept, keptRequests, c.Bytes*kept
	}
}
