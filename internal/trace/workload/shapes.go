package workload

import (
	"math"
	"slices"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

// The stress shapes each add one difficulty to a Zipf catalog. All but mixedSizes have unit sizes.

const (
	zipfExponent = 0.8
	// exponential is an Alpha at which the demand curve has no long tail.
	exponential = 1000
)

func eveningRhythm() *demand.Rhythm { return newRhythm([8]float64{5, 1.5, 1, 4, 6, 7, 9, 11}, 1.15) }

// background is a catalog in which a share of the requests follows Zipf's law.
func background(config Config, share float64) *catalog {
	c := newCatalog(config)
	c.addZipfDemand(share, c.titles, zipfExponent)
	return c
}

func stationary(config Config) Workload { return background(config, 1).workload() }

// bursts puts 40% of the requests in bursts of about 25, with half-lives around a quarter of an hour.
func bursts(config Config) Workload {
	c := background(config, 0.6)
	count := min(1+c.PerDay*c.Days/60, 10*c.Items, maxItems)
	c.allot(0.4, c.sample(count), func(int) demand.Spell {
		return c.fading(c.moment(0), demand.Curve{Rho: c.spread(1), Tau: 15.0 * minute / day * c.spread(0.8), Alpha: exponential})
	})
	return c.workload()
}

// flashCrowds releases a tenth of the catalog in groups, one for every two days. A group's crowd
// starts at over ten times the usual traffic, and halves every two hours.
func flashCrowds(config Config) Workload {
	c := newCatalog(config)
	fresh := c.Items / 10
	c.addZipfDemand(0.6, c.titles[fresh:], zipfExponent)
	moments := make([]int64, 1+c.Days/2)
	for i := range moments {
		moments[i] = c.moment(0)
	}
	c.allot(0.4, c.titles[:fresh], func(i int) demand.Spell {
		curve := demand.Curve{Rho: zipf(i/len(moments), zipfExponent), Tau: 2.0 * hour / day, Alpha: exponential}
		return c.fading(moments[i%len(moments)], curve)
	})
	return c.workload()
}

// tasteShift deals the ranks again halfway through.
func tasteShift(config Config) Workload {
	c := newCatalog(config)
	middle := (c.Start + c.end()) / 2
	for _, half := range [][2]int64{{c.Start, middle}, {middle, c.end()}} {
		ranks := c.random.Perm(c.Items)
		c.allot(0.5, c.titles, func(i int) demand.Spell {
			return demand.Spell{From: half[0], Until: half[1], PerDay: zipf(ranks[i], zipfExponent)}
		})
	}
	return c.workload()
}

// gaps loses one day in the first half and two in the second, while releases go on.
func gaps(config Config) Workload {
	c := newCatalog(config)
	c.rhythms[""] = eveningRhythm()
	fresh := c.Items / 4
	c.addZipfDemand(0.6, c.titles[fresh:], zipfExponent)
	c.allot(0.4, c.titles[:fresh], func(int) demand.Spell {
		return c.fading(c.moment(releaseLead), demand.Curve{Rho: c.spread(1.5), Tau: 2 * c.spread(0.5), Alpha: 1})
	})
	w := c.workload()
	w.Source = withoutDays(w.Source, c.Config, c.Days/3, c.Days*2/3, c.Days*2/3+1)
	return w
}

// withoutDays drops days, counted from 0. It spares the first and the last, which frame the gap.
func withoutDays(source trace.Source, config Config, days ...int) trace.Source {
	return rewrite(source, func(out []trace.Request, request trace.Request) []trace.Request {
		d := int((request.Time - config.Start) / day)
		if d > 0 && d < config.Days-1 && slices.Contains(days, d) {
			return out
		}
		return append(out, request)
	})
}

// scans reads on through the catalog at each site, from 03:00 and 15:00 for an hour.
func scans(config Config) Workload {
	const share, window, period = 0.3, hour, 12 * hour
	c := background(config, 1-share)
	return c.withPlaylist(c.Items, func(time int64) float64 {
		if (time+period-3*hour)%period < window {
			return share / (1 - share) * period / window
		}
		return 0
	})
}

// loops cycles through an eighth of the catalog at each site, which is half of the requests.
func loops(config Config) Workload {
	c := background(config, 0.5)
	return c.withPlaylist(max(c.Items/8, 1), func(int64) float64 { return 1 })
}

// withPlaylist has each site play through a list of titles, again and again. Pace gives the number of
// those requests for each ordinary one. They follow an order and not a rate, so there are no Rates.
func (c *catalog) withPlaylist(length int, pace func(time int64) float64) Workload {
	playlist, random := c.random.Perm(c.Items)[:length], newRandom(c.Seed, rewriteStream)
	places := map[string]int{}
	for i, site := range c.siteNames() {
		places[site] = i * length / c.Sites
	}
	return Workload{Source: rewrite(newPoisson(c), func(out []trace.Request, request trace.Request) []trace.Request {
		out = append(out, request)
		for range int(pace(request.Time) + random.Float64()) {
			places[request.Site] = (places[request.Site] + 1) % length
			request.Item, request.User = c.titles[playlist[places[request.Site]]].Item, "robot-"+request.Site
			out = append(out, request)
		}
		return out
	})}
}

// fleeting has no library. Half-lives are around six hours.
func fleeting(config Config) Workload {
	c := newCatalog(config)
	c.rhythms[""] = eveningRhythm()
	c.allot(1, c.titles, func(int) demand.Spell {
		return c.fading(c.moment(1), demand.Curve{Rho: c.spread(1.5), Tau: 0.25 * c.spread(0.7), Alpha: 3})
	})
	return c.workload()
}

// mixedSizes has lengths from half a minute to three hours and bitrates from 0.5 to 25 Mbit/s. Neither
// they nor the share of viewers who finish have anything to do with popularity.
func mixedSizes(config Config) Workload {
	c := background(config, 1)
	c.rhythms[""] = eveningRhythm()
	between := func(low, high float64) float64 { return low * math.Pow(high/low, c.random.Float64()) }
	for _, t := range c.titles {
		t.seconds, t.bitrate = int64(between(30, 3*hour)), int64(between(500, 25000))*1000
		t.finish, t.patience = between(0.02, 0.9), between(20, 10*minute)
	}
	return c.workload()
}
