package workload

import (
	"math"
	"math/rand/v2"
	"strconv"

	"example.com/foresite/internal/trace/workload/demand"
)

// title is an item with its demand and the way that it is watched.
type title struct {
	demand.Title
	// A title without a bitrate has size 1, and its requests have no duration.
	seconds, bitrate int64
	// finish is the chance that a session runs to the end.
	finish float64
	// patience is the median length in seconds of the other sessions.
	patience float64
}

func (t *title) size() int64 { return max(t.seconds*t.bitrate/8, 1) }

// watch draws the length of a session. Those who give up do so after a log-logistic time: most
// within minutes, some much later.
func (t *title) watch(random *rand.Rand) int64 {
	if t.bitrate == 0 || random.Float64() < t.finish {
		return t.seconds
	}
	u := random.Float64()
	return int64(min(1+t.patience*math.Pow(u/(1-u), 0.75), float64(t.seconds)))
}

// catalog is a model under construction.
type catalog struct {
	Config
	random  *rand.Rand
	titles  []*title
	rhythms map[string]*demand.Rhythm
}

// newCatalog makes Items titles without demand. Their names say nothing about their order.
func newCatalog(config Config) *catalog {
	c := &catalog{Config: config, random: newRandom(config.Seed, catalogStream), rhythms: map[string]*demand.Rhythm{}}
	for _, number := range c.random.Perm(config.Items) {
		c.titles = append(c.titles, &title{Title: demand.Title{Item: "t" + strconv.Itoa(number+1)}})
	}
	return c
}

// steady is a constant demand that lasts the whole trace.
func (c *catalog) steady(perDay float64) demand.Spell {
	return demand.Spell{From: c.Start, Until: c.end(), PerDay: perDay}
}

// fading is a demand that begins at a time and follows a curve.
func (c *catalog) fading(from int64, curve demand.Curve) demand.Spell {
	return demand.Spell{From: from, Until: max(from, c.end()), Curve: curve}
}

// moment draws a time from the trace, or from a lead of some days before it.
func (c *catalog) moment(lead int) int64 {
	return c.end() - 1 - c.random.Int64N(int64(c.Days+lead)*day)
}

// spread draws a log-normal factor with a median of 1.
func (c *catalog) spread(sigma float64) float64 { return math.Exp(sigma * c.random.NormFloat64()) }

// tastes draws a title's split over the sites.
func (c *catalog) tastes(sigma float64) []float64 {
	shares := make([]float64, c.Sites)
	for i := range shares {
		shares[i] = c.spread(sigma)
	}
	rescale(shares, 1)
	return shares
}

// allot gives titles[i] the demand spell(i), all scaled to make up a share of the trace's requests.
// A title may be listed more than once.
func (c *catalog) allot(share float64, titles []*title, spell func(i int) demand.Spell) {
	spells, views := make([]demand.Spell, len(titles)), 0.0
	for i := range spells {
		spells[i] = spell(i)
		views += spells[i].Views(c.end()) - spells[i].Views(c.Start)
	}
	if views < 1e-9 { // a tiny catalog may have no title that is still in demand
		return
	}
	for i, t := range titles {
		spells[i].Scale(share * float64(c.PerDay) * float64(c.Days) / views)
		t.Spells = append(t.Spells, spells[i])
	}
}

// addZipfDemand gives titles a steady demand by Zipf's law, the first one the most.
func (c *catalog) addZipfDemand(share float64, titles []*title, exponent float64) {
	c.allot(share, titles, func(rank int) demand.Spell { return c.steady(zipf(rank, exponent)) })
}

// sample draws n titles, with repeats.
func (c *catalog) sample(n int) []*title {
	titles := make([]*title, n)
	for i := range titles {
		titles[i] = c.titles[c.random.IntN(len(c.titles))]
	}
	return titles
}

func (c *catalog) workload() Workload {
	rates := &demand.Rates{Sites: c.siteNames(), Rhythms: c.rhythms, Titles: make(map[string]*demand.Title, len(c.titles))}
	for _, t := range c.titles {
		rates.Titles[t.Item] = &t.Title
	}
	return Workload{Source: newPoisson(c), Rates: rates}
}

// rescale makes values sum to a total.
func rescale(values []float64, total float64) {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	for i := range values {
		values[i] *= total / sum
	}
}

// zipf is the weight of a rank, counted from 0.
func zipf(rank int, exponent float64) float64 { return math.Pow(float64(rank+1), -exponent) }

// newRhythm makes a rhythm from relative demand every three hours from midnight, and the factor of
// Saturday and Sunday. Friday is halfway to the weekend.
func newRhythm(points [8]float64, weekend float64) *demand.Rhythm {
	r := &demand.Rhythm{Weekdays: [7]float64{weekend, 1, 1, 1, 1, (1 + weekend) / 2, weekend}}
	for h := range r.Hours {
		part := float64(h%3) / 3
		r.Hours[h] = points[h/3]*(1-part) + points[(h/3+1)%8]*part
	}
	rescale(r.Hours[:], 24)
	rescale(r.Weekdays[:], 7)
	return r
}
