package traffic

import (
	"errors"
	"math"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// ErrOverflow says that a total no longer fits its integer.
var ErrOverflow = errors.New("the run moves more than the limit of 9.2 EB: check the unit of the trace's sizes")

// Day is the account of one calendar day in the region's time zone.
type Day struct {
	Start, End int64    // Unix seconds
	Sites      []Counts // by SiteID
	Links      []int64  // bytes, by LinkID
}

// Ledger keeps the account of one run, by day, site and link.
type Ledger struct {
	// Watch, if set, sees each decision once it is entered, warm-up included, with the links that it
	// loads. For a multicast those leave out the ones that its group has crossed already.
	Watch func(d *model.Decision, links []topology.LinkID, viewing model.Viewing)

	topo      *topology.Topology
	warmup    int64
	started   bool
	from, now int64
	due       int64 // when the day ends, or the second if it has a prefetch
	days      []Day
	today     Day // during the warm-up it is not among days
	// These bound every total of bytes. They cannot wrap, so they show when a total may have.
	delivered, carried float64

	// These two cover the current second.
	prefetched map[holding]bool
	crossed    map[crossing]bool
	links      []topology.LinkID
}

type holding struct {
	item model.ItemID
	site topology.SiteID
}

type crossing struct {
	item  model.ItemID
	group uint32
	link  topology.LinkID
}

// NewLedger returns a ledger that leaves out the given time from the first decision on.
func NewLedger(topo *topology.Topology, warmup time.Duration) *Ledger {
	return &Ledger{topo: topo, warmup: int64(warmup / time.Second), prefetched: map[holding]bool{}, crossed: map[crossing]bool{}}
}

// Add enters the next decisions. Each one that serves a request takes the next viewing, and Add
// returns those that are left. A stream whose viewer stopped within the site's own, smaller copy is
// changed into the hit that it turned out to be.
func (l *Ledger) Add(decisions []model.Decision, viewings []model.Viewing) []model.Viewing {
	for i := range decisions {
		d := &decisions[i]
		if d.Time >= l.due || !l.started {
			l.advance(d.Time)
		}
		l.now = d.Time
		site := &l.today.Sites[d.Site]
		var viewing model.Viewing
		var links []topology.LinkID
		if d.Op.Serves() {
			viewing, viewings = viewings[0], viewings[1:]
			site.Requests++
			site.DeliveredBytes += viewing.Delivered
			l.delivered += float64(viewing.Delivered)
			if d.Size < viewing.Size && viewing.Delivered <= d.Size {
				d.Op, d.Path = model.Hit, nil
			}
		}
		switch d.Op {
		case model.Hit:
			if len(l.prefetched) == 0 || !l.prefetched[holding{d.Item, d.Site}] {
				site.Hits++
				site.HitBytes += viewing.Delivered
			}
		case model.Stream:
			links = l.carry(d, viewing.Delivered)
		case model.Fill, model.Prefetch:
			site.Writes++
			site.WriteBytes += d.Size
			links = l.carry(d, d.Size)
			if d.Op == model.Prefetch {
				l.prefetched[holding{d.Item, d.Site}], l.due = true, d.Time+1
			}
		case model.Evict:
			if len(l.prefetched) > 0 {
				delete(l.prefetched, holding{d.Item, d.Site})
			}
		default:
		}
		if l.Watch != nil {
			l.Watch(d, links, viewing)
		}
	}
	return viewings
}

// Err is ErrOverflow once the totals cannot be trusted.
func (l *Ledger) Err() error {
	if max(l.delivered, l.carried) > 9.2e18 {
		return ErrOverflow
	}
	return nil
}

func (l *Ledger) carry(d *model.Decision, bytes int64) []topology.LinkID {
	links := d.Path.Links
	if d.Op == model.Prefetch && d.Group != 0 {
		links = l.uncrossed(d)
	}
	site := &l.today.Sites[d.Site]
	site.MissBytes += bytes
	l.carried += float64(bytes) * float64(len(d.Path.Links))
	if d.Path.Source() == topology.Origin && len(links) > 0 && links[0] == d.Path.Links[0] {
		site.OriginBytes += bytes
	}
	for _, link := range links {
		l.today.Links[link] += bytes
	}
	return links
}

// uncrossed lists the links of a prefetch that its multicast has not crossed yet.
func (l *Ledger) uncrossed(d *model.Decision) []topology.LinkID {
	l.links = l.links[:0]
	for _, link := range d.Path.Links {
		if key := (crossing{d.Item, d.Group, link}); !l.crossed[key] {
			l.crossed[key] = true
			l.links = append(l.links, link)
		}
	}
	return l.links
}

func (l *Ledger) advance(now int64) {
	if !l.started {
		l.started, l.from = true, now+l.warmup
		l.today = l.newDay(now, l.from)
	}
	if len(l.prefetched)+len(l.crossed) > 0 {
		l.prefetched, l.crossed = map[holding]bool{}, map[crossing]bool{}
	}
	if now >= l.today.End {
		local := time.Unix(now, 0).In(l.topo.Zone)
		l.today = l.newDay(Midnight(local, 0), max(now+1, Midnight(local, 1)))
		l.days = append(l.days, l.today)
	}
	l.due = l.today.End
}

func (l *Ledger) newDay(start, end int64) Day {
	return Day{start, end, make([]Counts, len(l.topo.Sites)), make([]int64, len(l.topo.Links))}
}

// Midnight is the first second of the calendar day that is some days after that of a time, in its zone.
func Midnight(local time.Time, days int) int64 {
	year, month, day := local.Date()
	start := time.Date(year, month, day+days, 0, 0, 0, 0, local.Location())
	if start.Hour() > 12 { // the clocks skipped midnight, and Date fell back into the day before
		_, start = start.ZoneBounds()
	}
	return start.Unix()
}

// Span is the time that the totals cover: from the end of the warm-up to just after the last decision.
// It is empty while the warm-up lasts.
func (l *Ledger) Span() (from, to int64) {
	if !l.started {
		return 0, 0
	}
	return l.from, max(l.from, l.now+1)
}

// Days lists the days after the warm-up that have a decision.
func (l *Ledger) Days() []Day { return l.days }

// Sum merges days into one account.
func Sum(topo *topology.Topology, days []Day) Day {
	sum := Day{Sites: make([]Counts, len(topo.Sites)), Links: make([]int64, len(topo.Links))}
	for _, day := range days {
		for id, counts := range day.Sites {
			sum.Sites[id].Add(counts)
		}
		for id, bytes := range day.Links {
			sum.Links[id] += bytes
		}
	}
	return sum
}

// Totals sums the day's sites and links.
func (d Day) Totals(topo *topology.Topology) Totals {
	totals := Totals{MinLinkBytes: math.MaxInt64}
	for _, counts := range d.Sites {
		totals.Add(counts)
	}
	for id, bytes := range d.Links {
		totals.LinkBytes += bytes
		totals.BottleneckBytes = max(totals.BottleneckBytes, bytes)
		if link := topo.Links[id]; link.To != topology.Origin && !link.Retired {
			totals.MinLinkBytes = min(totals.MinLinkBytes, bytes)
		}
	}
	return totals
}
