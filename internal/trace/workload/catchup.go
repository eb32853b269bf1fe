package workload

import "example.com/foresite/internal/trace/workload/demand"

// An episode is as Avramova and others simulate it: 90 minutes at 2 Mbit/s, watched to the end.
const (
	episodeSeconds = 90 * minute
	episodeBitrate = 2_000_000
	// episodeLead is the number of days for which the service has run when the trace begins.
	episodeLead = 180
)

// cluster is a row of the paper's Table I: a share of the titles, and their mean curve.
type cluster struct {
	name  string
	share float64
	mean  demand.Curve // Rho is views by each user
}

func clusters() []cluster {
	return []cluster{
		{"niche-brief-power", 0.569, demand.Curve{Rho: 0.002, Tau: 2.114, Alpha: 0.814}},
		{"popular-brief-power", 0.266, demand.Curve{Rho: 0.023, Tau: 2.952, Alpha: 0.930}},
		{"niche-lasting-power", 0.038, demand.Curve{Rho: 0.002, Tau: 90.219, Alpha: 0.933}},
		{"popular-lasting-power", 0.048, demand.Curve{Rho: 0.025, Tau: 140.831, Alpha: 0.914}},
		{"niche-brief-exponential", 0.026, demand.Curve{Rho: 0.002, Tau: 2.085, Alpha: 397199.740}},
		{"popular-brief-exponential", 0.021, demand.Curve{Rho: 0.016, Tau: 2.197, Alpha: 1480276.614}},
		{"niche-lasting-exponential", 0.018, demand.Curve{Rho: 0.002, Tau: 66.648, Alpha: 1227178.647}},
		{"popular-lasting-exponential", 0.015, demand.Curve{Rho: 0.015, Tau: 62.736, Alpha: 772280.050}},
	}
}

// catchUp releases episodes at random times. Each takes its cluster's Alpha, and draws Rho and Tau
// from exponential distributions with the cluster's means. The cluster is its category.
func catchUp(config Config) Workload {
	c, table := newCatalog(config), clusters()
	c.allot(1, c.titles, func(i int) demand.Spell {
		row := table[pick(c.random, len(table), func(r int) float64 { return table[r].share })]
		t := c.titles[i]
		t.Category, t.seconds, t.bitrate, t.finish = row.name, episodeSeconds, episodeBitrate, 1
		curve := row.mean
		curve.Rho *= c.random.ExpFloat64()
		curve.Tau *= c.random.ExpFloat64()
		return c.fading(c.moment(episodeLead), curve)
	})
	return c.workload()
}
