package workload

import (
	"cmp"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

// batchRequests is about how many requests are drawn and sorted at a time.
const batchRequests = 4096

// process draws the arrivals of one spell. It takes exponential steps through the spell's expected
// views at the rhythm's peak, and keeps each in proportion to the rhythm, which is exact.
type process struct {
	next, views float64
	peak        float64
	title       *title
	spell       *demand.Spell
	rhythm      *demand.Rhythm
}

func (p *process) step(random *rand.Rand) {
	p.views += random.ExpFloat64() / p.peak
	p.next = p.spell.Time(p.views)
}

type arrival struct {
	time  float64
	title *title
}

// poisson is the trace of a catalog whose titles are independent Poisson processes.
type poisson struct {
	audience
	processes       []process
	arrivals        []arrival
	random          *rand.Rand
	now, end, slice int64
}

func newPoisson(c *catalog) *poisson {
	p := &poisson{
		audience: newAudience(c.Config), random: newRandom(c.Seed, arrivalStream), now: c.Start, end: c.end(),
		// Each slice of time visits every process, so a large catalog takes longer slices.
		slice: max(int64(max(batchRequests, len(c.titles)/8))*day/int64(c.PerDay), 1),
	}
	for _, t := range c.titles {
		rhythm := c.rhythms[t.Category]
		for i := range t.Spells {
			spell := &t.Spells[i]
			next := process{views: spell.Views(c.Start), peak: rhythm.Peak(), title: t, spell: spell, rhythm: rhythm}
			next.step(p.random)
			p.processes = append(p.processes, next)
		}
	}
	return p
}

func (p *poisson) Next() ([]trace.Request, error) {
	from := p.now
	for p.arrivals = p.arrivals[:0]; len(p.arrivals) == 0; {
		if p.now >= p.end {
			return nil, io.EOF
		}
		p.now = min(p.now+p.slice, p.end)
		p.draw(float64(p.now))
	}
	slices.SortStableFunc(p.arrivals, func(a, b arrival) int { return cmp.Compare(a.time, b.time) })
	batch := make([]trace.Request, len(p.arrivals))
	for i, a := range p.arrivals {
		batch[i] = p.session(max(int64(a.time), from), a.title)
	}
	return batch, nil
}

func (p *poisson) draw(until float64) {
	for i := range p.processes {
		for at := &p.processes[i]; at.next < until; at.step(p.random) {
			if at.rhythm == nil || p.random.Float64()*at.peak < at.rhythm.At(int64(at.next)) {
				p.arrivals = append(p.arrivals, arrival{at.next, at.title})
			}
		}
	}
}

// audience turns an arrival into a session: where it is, whose it is and how long it lasts.
type audience struct {
	sites        []string
	usersPerSite int
	choices      *rand.Rand
}

func newAudience(config Config) audience {
	return audience{config.siteNames(), max(config.Users/config.Sites, 1), newRandom(config.Seed, sessionStream)}
}

func (a *audience) session(time int64, t *title) trace.Request {
	site := a.site(t.Shares)
	return trace.Request{
		Time: time, Item: t.Item, Site: a.sites[site], Size: t.size(), Bitrate: t.bitrate,
		Duration: t.watch(a.choices), Category: t.Category, User: a.user(site),
	}
}

func (a *audience) site(shares []float64) int {
	if len(shares) == 0 {
		return a.choices.IntN(len(a.sites))
	}
	return pick(a.choices, len(shares), func(i int) float64 { return shares[i] })
}

// user draws one of a site's users. Squaring makes a quarter of them start half of the sessions.
func (a *audience) user(site int) string {
	u := a.choices.Float64()
	return "u" + strconv.Itoa(int(u*u*float64(a.usersPerSite))*len(a.sites)+site+1)
}

// pick draws an index below n by shares that sum to 1.
func pick(random *rand.Rand, n int, share func(i int) float64) int {
	u := random.Float64()
	for i := range n - 1 {
		u -= share(i)
		if u < 0 {
			return i
		}
	}
	return n - 1
}
