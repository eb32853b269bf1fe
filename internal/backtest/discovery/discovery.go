// Package discovery counts the control traffic that four ways of finding an item's holders would have
// sent for a run's decisions. It changes no decision.
package discovery

import (
	"math/bits"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Cost is one scheme's control traffic after the warm-up.
type Cost struct {
	// Scheme is "central", "hashed", "token" or "both-ways".
	Scheme string `json:"scheme"`
	// Lookups counts the streams and fills, so it is the same for every scheme.
	Lookups int64 `json:"lookups"`
	// Messages counts what one site sends to another, and Hops the links that those cross.
	Messages int64 `json:"messages"`
	Hops     int64 `json:"hops"`
	// WaitHops counts only the links that are crossed, one after another, before a miss has its answer.
	WaitHops int64 `json:"wait_hops"`
}

func (c *Cost) send(hops int64) {
	if hops > 0 {
		c.Messages++
		c.Hops += hops
	}
}

func (c *Cost) ask(hops int64) {
	c.send(hops)
	c.send(hops)
	c.WaitHops += 2 * hops
}

// Counter follows the decisions of one run.
type Counter struct {
	directory *route.Directory
	tour      tour
	warmup    int64
	from      int64
	started   bool

	central, hashed, token, bothWays Cost
	lookups                          int64
	// evictions are the latest ones, all at one site and for one event. A fill may yet carry them along.
	evictions struct {
		site          topology.SiteID
		offset, count int64
	}
}

// New returns a counter that leaves out the given time from the first decision on.
func New(topo *topology.Topology, warmup time.Duration) *Counter {
	c := &Counter{directory: route.NewDirectory(topo, route.Hops), warmup: int64(warmup / time.Second)}
	c.tour = newTour(topo, c.hops)
	return c
}

func (c *Counter) hops(from, to topology.SiteID) int64 {
	if from == to {
		return 0
	}
	return int64(c.directory.Cost(from, to).Hops)
}

// Add takes the next decisions. Names is by item.
func (c *Counter) Add(decisions []model.Decision, names []string) {
	for i := range decisions {
		d := &decisions[i]
		if !c.started {
			c.started, c.from = true, d.Time+c.warmup
		}
		if d.Time >= c.from && d.Op.Logged() && d.Op != model.Hit {
			c.countCentral(d)
			c.countHashed(d, model.Key(names[d.Item]))
			if d.Op.Serves() {
				c.lookups++
				c.countRing(d)
			}
		}
		c.directory.Apply(d)
	}
}

// countCentral keeps the directory at the origin. A miss's query also tells what the site stores and
// evicts for it; any other change takes a message.
func (c *Counter) countCentral(d *model.Decision) {
	waiting := &c.evictions
	if waiting.site != d.Site || waiting.offset != d.Offset {
		c.reportEvictions(&c.central)
		waiting.site, waiting.offset, waiting.count = d.Site, d.Offset, 0
	}
	switch {
	case d.Op == model.Evict:
		waiting.count++
		return
	case d.Op.Serves():
		c.central.ask(c.hops(d.Site, topology.Origin))
	default:
		c.central.send(c.hops(d.Site, topology.Origin))
	}
	waiting.count = 0
}

func (c *Counter) reportEvictions(to *Cost) {
	if c.evictions.count > 0 {
		to.send(c.hops(c.evictions.site, topology.Origin))
	}
}

// countHashed keeps each item's holders at its pointer site, which copies every change to a backup.
func (c *Counter) countHashed(d *model.Decision, key uint64) {
	pointer, backup := c.pointers(key)
	if d.Op.Serves() {
		c.hashed.ask(c.hops(d.Site, pointer))
	} else {
		c.hashed.send(c.hops(d.Site, pointer))
	}
	if d.Op != model.Stream {
		c.hashed.send(c.hops(pointer, backup))
	}
}

// pointers shares the keys evenly among the sites and the origin. A second hash picks another as the backup.
func (c *Counter) pointers(key uint64) (pointer, backup topology.SiteID) {
	count := uint64(len(c.tour.sites))
	first, _ := bits.Mul64(key, count)
	further, _ := bits.Mul64(model.Mix(key), count-1)
	return c.tour.sites[first], c.tour.sites[(first+1+further)%count]
}

// countRing counts the two schemes that keep no directory. The token visits every site. A query goes
// each way until it meets a holder, the origin at the latest, whose answer comes back the same way.
func (c *Counter) countRing(d *model.Decision) {
	c.token.Messages += int64(len(c.tour.sites))
	c.token.Hops += c.tour.length
	c.token.WaitHops += c.tour.length

	var longest int64
	for _, forwards := range [2]bool{true, false} {
		steps, hops := c.tour.walk(d.Site, forwards, func(site topology.SiteID) bool {
			_, holds := c.directory.Find(d.Item, site)
			return holds || site == topology.Origin
		})
		c.bothWays.Messages += 2 * steps
		c.bothWays.Hops += 2 * hops
		longest = max(longest, 2*hops)
	}
	c.bothWays.WaitHops += longest
}

// Costs lists the four schemes.
func (c *Counter) Costs() []Cost {
	costs := []Cost{c.central, c.hashed, c.token, c.bothWays}
	c.reportEvictions(&costs[0])
	for i, scheme := range []string{"central", "hashed", "token", "both-ways"} {
		costs[i].Scheme, costs[i].Lookups = scheme, c.lookups
	}
	return costs
}
