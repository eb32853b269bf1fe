package traffic

import (
	"errors"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// ErrOverflow says that a total no longer fits its integer.
var ErrOverflow = errors.New("the run moves more than the limit of 9.2 EB: check the unit of the trace's sizes")

// Day is the account of one calendar day in the region's time zone.
type Day struct {
	Start, End int64 // Unix seconds
	Account
}

// Within is the part of the day that lies in a window.
func (d Day) Within(w Window) Window { return Window{d.Start, d.End}.within(w) }

// Ledger keeps the account of one run by day. It is told at a request's start what its viewer will watch.
type Ledger struct {
	// Watch, if set, sees each decision once it is entered, warm-up included, with the links that it
	// loads. For a multicast those leave out the ones that its group has crossed already.
	Watch func(d *model.Decision, links []topology.LinkID, viewing model.Viewing)

	books             books
	topo              *topology.Topology
	warmup            int64
	started, reshaped bool
	from              int64
	days              []Day
	today             Day // during the warm-up it is not among days
	// opening is what was moved before the first request.
	opening Account
	// These bound every total of bytes. They cannot wrap, so they show when a total may have.
	delivered, carried float64
}

// NewLedger returns a ledger that leaves out the given time from the first decision on. Where the
// topology changes, give it the last one, and tell Reshape of each, the first included.
func NewLedger(topo *topology.Topology, warmup time.Duration) *Ledger {
	l := &Ledger{topo: topo, warmup: int64(warmup / time.Second)}
	l.books.follow(topo, 0)
	l.opening.fit(topo)
	return l
}

// Reshape takes on a topology's prices and bandwidths from a time on.
func (l *Ledger) Reshape(topo *topology.Topology, now int64) {
	if !l.reshaped {
		l.reshaped, l.books.Tariffs = true, tariffs{}
	}
	l.books.follow(topo, now)
}

// Open enters a decision that comes before the first request, and so starts neither the warm-up nor the
// span. Without a warm-up its bytes count on the first day.
func (l *Ledger) Open(d *model.Decision) {
	if d.Time != l.books.Now {
		l.books.advance(d.Time)
	}
	l.books.change(&l.opening, d)
}

// Add enters the next decisions. Each one that serves a request takes the next viewing, and Add
// returns those that are left. A stream that turned out to be a hit is changed into one.
func (l *Ledger) Add(decisions []model.Decision, viewings []model.Viewing) []model.Viewing {
	books, account := &l.books, &l.today.Account
	for i := range decisions {
		d := &decisions[i]
		if d.Time != books.Now || !l.started {
			l.advance(d.Time)
		}
		var viewing model.Viewing
		var served serving
		if d.Op.Serves() {
			viewing, viewings = viewings[0], viewings[1:]
			books.request(account, d, viewing.Size, &served)
			books.deliver(account, &served, viewing.Delivered, viewing.Duration)
			l.delivered += float64(viewing.Delivered)
			l.carried += float64(float64(viewing.Delivered) * float64(len(served.Links)))
			if served.Op != d.Op {
				d.Op, d.Path = served.Op, nil
			}
		}
		links := served.Links
		if d.Op != model.Hit && d.Op != model.Stream {
			links = books.change(account, d)
		}
		if d.Op == model.Fill || d.Op == model.Prefetch {
			l.carried += float64(float64(d.Size) * float64(len(d.Path.Links)))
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

// Mark implements model.Holder.
func (l *Ledger) Mark(keep func(model.ItemID)) { l.books.mark(keep) }

func (l *Ledger) advance(now int64) {
	if !l.started {
		l.started, l.from = true, now+l.warmup
		l.today = newDay(l.topo, now, l.from)
		l.books.Meter.From = l.from
	}
	if now != l.books.Now {
		l.books.advance(now)
	}
	if now >= l.today.End {
		local := time.Unix(now, 0).In(l.topo.Zone)
		l.today = newDay(l.topo, Midnight(local, 0), max(now+1, Midnight(local, 1)))
		if len(l.days) == 0 && l.warmup == 0 {
			l.today.add(&l.opening)
		}
		l.days = append(l.days, l.today)
	}
}

func newDay(topo *topology.Topology, start, end int64) Day {
	day := Day{Start: start, End: end}
	day.fit(topo)
	return day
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
	return l.from, max(l.from, l.books.Now+1)
}

// Days lists the days after the warm-up that have a decision.
func (l *Ledger) Days() []Day { return l.days }

// Priced reports whether anything has had a price.
func (l *Ledger) Priced() bool { return l.books.priced() }

// Peaks reads the links that have a peak price, over the span.
func (l *Ledger) Peaks() Peaks {
	from, to := l.Span()
	return readPeaks(&l.books.Meter, &l.books.Tariffs, Window{from, to})
}

// Sum merges days into one account.
func Sum(topo *topology.Topology, days []Day) Day {
	sum := newDay(topo, 0, 0)
	for i := range days {
		sum.add(&days[i].Account)
	}
	return sum
}
