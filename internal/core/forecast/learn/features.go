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

	// The rest are for a part of a title.
	inPart   = itemInputs
	inComing = inPart + 1
	inSoon   = inComing + 1
	inTitle  = inSoon + 1 // the title's counts in the region
	inputs   = inTitle + titleScales

	titleScales = 5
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
	// A part has its title's counts to go by, which are far less noisy.
	partOwnWeight = 0.1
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
	local, region, share := p.Tally.Counts, r.Tally.at(now), s.Around.Shares[p.Site]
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
	if title := s.Ledger.Index.Get(s.Ledger.record(r.Title).Item, p.Site); title != 0 && l.describePart(title, r, region[longRun], in, &pooled) {
		trust = partOwnWeight
	}
	var near, far counts
	for k, perCount := range around.PerCount {
		far[k] = pooled[k] * perCount
		near[k] = float32(float32(trust*local[k])*perCount) + float32((1-trust)*far[k])
	}
	prior(&near, &far, 1+level, before)
	return 1 + local[lately]
}

// describePart adds what a title says of a part. All of its viewers show how the title is doing, though
// few may come as far as this part. That fails where viewers do not begin at the first part.
func (l *Learner) describePart(title pairID, part *record, reach float32, in *pass, pooled *counts) (repooled bool) {
	s := &l.state
	now, p := s.Clock.Now, s.Ledger.pair(title)
	region := s.Ledger.record(part.Title).Tally.at(now)
	local := p.Tally.Counts[longRun] * fading(now - p.Tally.At)[longRun]
	share := taste(local, region[longRun], s.Around.Shares[p.Site]) * clamp(reach/(region[longRun]+0.01), 0, 100)
	repooled = reach <= 4*region[longRun]
	if repooled {
		for k := range pooled {
			pooled[k] = share * region[k]
		}
	}
	in.used = inputs
	trend(region[scales-1-titleScales:scales-1], titleScales-2, in.in[inTitle:])
	in.in[inTitle] -= in.in[inLocal]
	coming, soon := s.Audience.behind(title, part.Segment, reach)
	in.in[inPart], in.in[inComing], in.in[inSoon] = float32(0.5*logOf(float32(part.Segment)+1)), logOf(1+float32(3*coming)), logOf(1+float32(6*soon))
	return repooled
}
