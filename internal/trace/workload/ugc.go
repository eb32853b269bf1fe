package workload

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

// The user-generated shape's figures are assumptions.
const (
	favouriteDemand = 0.10 // of the first views
	viralDemand     = 0.10
	tailExponent    = 0.5
	meanRepeat      = 0.25 // chance that a view leads to another
	repeatGap       = 4 * minute
	repeatElsewhere = 0.12
)

// userGenerated draws first views from a few lasting favourites, some passing hits and a vast tail.
// Any view may lead to another, so requests are not independent and there are no Rates.
func userGenerated(config Config) Workload {
	head := config
	head.Items = min(max(config.Items/200, 2), config.Items)
	c := newCatalog(head)
	c.rhythms[""] = eveningRhythm()
	const firstViews = 1 - meanRepeat
	favourites := max(c.Items*2/5, 1)
	c.addZipfDemand(firstViews*favouriteDemand, c.titles[:favourites], 0.75)
	c.allot(firstViews*viralDemand, c.titles[favourites:], func(int) demand.Spell {
		return c.fading(c.moment(3), demand.Curve{Rho: c.spread(1.3), Tau: 0.7 * c.spread(1), Alpha: 1.5})
	})
	for _, t := range c.titles {
		t.Shares = c.tastes(0.7)
	}
	// One nameless title stands for the whole tail, which then needs no memory.
	tail := &title{}
	c.titles = append(c.titles, tail)
	c.addZipfDemand(firstViews*(1-favouriteDemand-viralDemand), []*title{tail}, 0)

	viewers := newAudience(config)
	viewers.choices = newRandom(config.Seed, rewriteStream)
	source := rewrite(newPoisson(c), func(out []trace.Request, request trace.Request) []trace.Request {
		if request.Item == "" {
			rank := math.Pow(viewers.choices.Float64(), 1/(1-tailExponent)) * float64(config.Items-head.Items)
			request.Item = "t" + strconv.Itoa(min(head.Items+1+int(rank), config.Items))
		}
		return viewers.repeat(out, request, config.end())
	})
	return Workload{Source: withoutDays(source, config, config.Days*4/7)}
}

// repeat appends a view and those that it leads to before the end.
func (a *audience) repeat(out []trace.Request, request trace.Request, end int64) []trace.Request {
	// Some titles invite repeats more than others: the factor makes repeats a quarter of all views.
	chance := 1.7 * meanRepeat * float64(xxhash.Sum64String(request.Item)) / math.MaxUint64
	for request.Time < end {
		out = append(out, request)
		if a.choices.Float64() >= chance {
			break
		}
		request.Time += heavyGap(a.choices)
		if a.choices.Float64() < repeatElsewhere {
			site := a.site(nil)
			request.Site, request.User = a.sites[site], a.user(site)
		}
	}
	return out
}

// heavyGap is log-logistic: half are under four minutes, and one in six is over an hour.
func heavyGap(random *rand.Rand) int64 {
	u := random.Float64()
	return 1 + int64(min(repeatGap*math.Pow(u/(1-u), 1.7), maxDays*day))
}
