package learn

// The places of the network's inputs. Most are logarithms, scaled to a range of a few units.
const (
	inLocal      = 0                // the counts at the site
	inElsewhere  = inLocal + scales // those of the other sites
	inSecondHand = inElsewhere + scales + iota - 2
	inSilence
	inGap
	inAge
	inVeteran
	inSiteShare
	inPace
	inSeason
	itemInputs = inSeason + len(season{})

	// The rest are for a title whose viewings are counted, and for the whole region.
	inSegmented = itemInputs
	inRegional  = inSegmented + 1
	inputs      = inRegional + 1
)

// The scales that stand for lately and for the long run: 4 and 16 days.
const (
	lately  = scales - 3
	longRun = scales - 2
)

// regionFacts are the facts that all items share. They change slowly, so they are worked out now and then.
type regionFacts struct {
	Now    float64
	Season season // of the item at hand
	// PerCount turns each count into a rate, allowing for a log that is younger than its memory.
	PerCount counts
	// Pace is the logarithm of how fast the clock runs against the wall.
	Pace   float32
	Shares []float32 // of the requests, by site
}

func perCount(now float64) (rates counts) {
	left := fading(now + 10*minute)
	for k := range scales {
		rates[k] = 1 / (memoryOf(k) * (1 - left[k]))
	}
	return rates
}

const (
	// tasteRequests is how many requests for an item count as much as a site's usual share does.
	tasteRequests = 40
	// ownWeight is the part of the near-term prior that comes from the site's own counts.
	ownWeight = 0.4
	// titleOwnWeight is that for a title. Its viewings come in fewer bursts than the requests for an item do.
	titleOwnWeight = 0.1
)

func logTime(days float32) float32 { return float32(0.25 * roughLog(float32(days*(1/hour))+0.005)) }

// trend writes counts as their level and the steps between them. Neighbouring counts are nearly the
// same number, and a network learns slowly from those.
func trend(c []float32, level int, in []float32) (logLevel float32) {
	before := roughLog(1 + c[0])
	for k := 1; k < len(c); k++ {
		next := roughLog(1 + c[k])
		in[k], before = 1.3*(next-before-0.3), next
		if k == level {
			logLevel = next
		}
	}
	in[0] = 0.7 * (logLevel - 1.5)
	return logLevel
}

// taste is a site's share of an item's requests, drawn towards its share of all requests.
func taste(local, region, share float32) float32 {
	return (local + float32(tasteRequests*share)) / (region + tasteRequests)
}

// describe fills in the inputs for a pair, and its prior. It returns the requests that they rest on.
func (l *Learner) describe(p *pair, own bool, around *regionFacts, in *pass, before *[outputs]float32) (evidence float32) {
	s := &l.state
	now, r := around.Now, s.Ledger.record(p.Record)
	local, region, share := p.Tally.Counts, r.Tally.at(now), s.Around.shareOf(p.Site)
	in.in[inSecondHand], in.in[inSilence], in.in[inGap] = 0, 0, 0
	if !own {
		local = p.Tally.at(now)
		in.in[inSecondHand], in.in[inSilence] = 1, logTime(float32(now-p.Tally.At))
	}
	if p.Gap > 0 {
		in.in[inGap] = logTime(p.Gap) - 2
	}
	// Pooled is what the site's counts would be if they followed the region's.
	var elsewhere, pooled counts
	liking := taste(local[longRun], region[longRun], share)
	for k := range scales {
		elsewhere[k], pooled[k] = positive(region[k]-local[k]), liking*region[k]
	}
	level := trend(local[:], lately, in.in[inLocal:])
	trend(elsewhere[:], lately, in.in[inElsewhere:])
	in.in[inElsewhere] -= in.in[inLocal]
	age := float32(now - r.Born)
	veteran := age / float32(now+hour) // an item as old as the log may be any age
	in.in[inAge], in.in[inVeteran] = (1-veteran)*(logTime(age)-2.5), veteran
	in.in[inSiteShare], in.in[inPace] = roughLog(float32(share*float32(len(s.Around.Shares)-1))+0.01), around.Pace
	*(*season)(in.in[inSeason:]) = around.Season
	in.used, in.category = itemInputs, int(r.Category)
	trust := float32(ownWeight)
	in.in[inSegmented], in.in[inRegional] = 0, 0
	if r.Segmented {
		trust = titleOwnWeight
		in.used, in.in[inSegmented] = inputs, 1
	}
	if p.Site == WholeRegion {
		in.used, in.in[inRegional] = inputs, 1
	}

	var near, far counts
	for k, perCount := range around.PerCount {
		far[k] = pooled[k] * perCount
		near[k] = float32(float32(trust*local[k])*perCount) + float32((1-trust)*far[k])
	}
	prior(&near, &far, 1+level, before)
	return 1 + local[lately]
}
