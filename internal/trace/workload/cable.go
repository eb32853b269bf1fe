package workload

import (
	"math"

	"example.com/foresite/internal/trace/workload/demand"
)

// The bitrates are those of the deployment that Carbunar and others measured.
const (
	standardBitrate = 3_700_000
	highBitrate     = 14_400_000
)

const (
	highShare     = 0.12 // of the titles
	releaseShare  = 0.35 // of the titles
	releaseDemand = 0.5  // of the requests
	releaseLead   = 14   // days before the trace in which titles were already being released
)

// genre is a category of the cable model. Its figures are assumptions.
type genre struct {
	name        string
	share       float64 // of the titles
	minutes     float64
	finish      float64
	halfLife    float64 // days, of a release
	releaseHour int64
	weekend     float64
	hours       [8]float64 // relative demand at 00:00, 03:00 ... 21:00
}

func genres() []genre {
	return []genre{
		{"drama", 0.28, 48, 0.36, 3, 20, 1.15, [8]float64{5, 1, 1, 2, 3, 4, 8, 14}},
		{"film", 0.24, 105, 0.12, 8, 6, 1.5, [8]float64{7, 1, 0.5, 1.5, 3, 4, 7, 15}},
		{"comedy", 0.16, 24, 0.45, 2.5, 19, 1.1, [8]float64{5, 1, 1, 2, 5, 5, 10, 11}},
		{"children", 0.16, 18, 0.55, 12, 6, 1.4, [8]float64{0.5, 0.2, 3, 8, 7, 10, 11, 2}},
		{"documentary", 0.1, 55, 0.2, 6, 6, 1.2, [8]float64{4, 1, 1, 3, 4, 5, 7, 10}},
		{"news", 0.06, 12, 0.5, 0.4, 17, 0.8, [8]float64{2, 0.5, 5, 6, 6, 4, 10, 8}},
	}
}

func cableDefaults() Config { return Config{Days: 14, Sites: 4, Items: 2000, PerDay: 10000} }

// Cable is video on demand on a cable network: a library in steady demand, releases that fade,
// evening and weekend peaks, local taste, and sessions that are mostly short. The zero Config gives
// about 140,000 sessions over 14 days at 4 sites, of 2,000 titles that take about 4 TB.
func Cable(config Config) Workload { return cable(config.Or(cableDefaults())) }

func cable(config Config) Workload {
	c, all := newCatalog(config), genres()
	for _, g := range all {
		c.rhythms[g.name] = newRhythm(g.hours, g.weekend)
	}
	genreOf := make([]*genre, len(c.titles))
	for i, t := range c.titles {
		genreOf[i] = &all[pick(c.random, len(all), func(g int) float64 { return all[g].share })]
		genreOf[i].setViewing(c, t)
	}
	releases := int(releaseShare * float64(c.Items))
	c.allot(releaseDemand, c.titles[:releases], func(i int) demand.Spell { return genreOf[i].release(c) })
	libraryDemand := 1 - releaseDemand
	if releases == 0 {
		libraryDemand = 1
	}
	// The offset flattens the head, as people seldom watch a title twice.
	offset := 1 + float64(c.Items)/500
	c.allot(libraryDemand, c.titles[releases:], func(rank int) demand.Spell {
		return c.steady(math.Pow(float64(rank)+offset, -1.05))
	})
	return c.workload()
}

func (g *genre) setViewing(c *catalog, t *title) {
	t.Category, t.Shares = g.name, c.tastes(0.35)
	t.seconds, t.bitrate = int64(g.minutes*minute*c.spread(0.15)), standardBitrate
	if c.random.Float64() < highShare {
		t.bitrate = highBitrate
	}
	t.finish, t.patience = min(g.finish*c.spread(0.3), 0.9), 5*minute
}

func (g *genre) release(c *catalog) demand.Spell {
	from := c.moment(releaseLead)/day*day + g.releaseHour*hour
	return c.fading(from, demand.Curve{Rho: c.spread(1.4), Tau: g.halfLife * c.spread(0.5), Alpha: 1.2})
}
