package workload

import "example.com/foresite/internal/trace/workload/demand"

// An episode is as Avramova and others simulate it: 90 minutes at 2 Mbit/s, watched to the end.
const (
	episodeSeconds = 90 * minute
	episodeBitrate = 2_000_000
	// episodeLead is the number of days for which the service has run when the trace begins.
	episodeLead = 180
)

// catchUp releases episodes at random times. Each takes its cluster's Alpha, and draws Rho and Tau
// from exponential distributions with the cluster's means. The cluster is its category.
func catchUp(config Config) Workload {
	c, table := newCatalog(config), config.Clusters.Published()
	c.allot(1, c.titles, func(i int) demand.Spell {
		row := table[pick(c.random, len(table), func(r int) float64 { return table[r].Share })]
		t := c.titles[i]
		t.Category, t.seconds, t.bitrate, t.finish = row.Name, episodeSeconds, episodeBitrate, 1
		curve := row.Mean
		curve.Rho *= c.random.ExpFloat64()
		curve.Tau *= c.random.ExpFloat64()
		return c.fading(c.moment(episodeLead), curve)
	})
	return c.workload()
}
