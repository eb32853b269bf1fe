package traffic

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

const (
	secondsPerHour = 3600
	// paceSeconds is the past by which a month's cost is judged: a whole day, since demand has a daily cycle.
	paceSeconds = 24 * secondsPerHour
)

// Live is the account of a region since the start of its history, by the rules of a Ledger. A session's
// bytes count when it ends, since it is not told them at the start. Its fields are exported to be persisted.
type Live struct {
	Account
	Evictions []int64   // by site
	Open      []serving // by session
	Books     books
	// Since is when the bill begins, once it has: at the first request, or when prices came after that.
	Since int64
	Begun bool
	// SettledPeaks is what peak prices cost in the time that the meter no longer holds.
	SettledPeaks float64
	// Marks has the cost at the start of each hour of the last day, the oldest first.
	Marks []mark
}

type mark struct {
	Time int64
	Cost Cost
}

// NewLive returns an empty account.
func NewLive(topo *topology.Topology) *Live {
	l := &Live{}
	l.follow(topo)
	return l
}

func (l *Live) follow(topo *topology.Topology) {
	l.Books.follow(topo, l.Books.Now)
	l.fit(topo)
	model.At(&l.Evictions, len(topo.Sites)-1)
}

// Add enters an event and the decisions that followed from it.
func (l *Live) Add(e *model.Event, decisions []model.Decision) {
	if e.Time > l.Books.Now && (e.Timed() || len(decisions) > 0) {
		l.advance(e.Time)
	}
	switch {
	case e.Kind == model.Start && !l.Begun:
		l.begin()
	case e.Kind == model.End:
		open := model.At(&l.Open, e.Session)
		open.Site = e.Site // layouts 1 and 2 lack it
		l.Books.deliver(&l.Account, open, e.Bytes, e.Time-open.Start)
		*open = serving{}
	case e.Kind == model.Reshape:
		if l.Begun && !l.Priced() {
			l.begin()
		}
		l.follow(e.Topology)
	}
	for i := range decisions {
		d := &decisions[i]
		if d.Op.Serves() {
			l.serve(e, d)
		}
		if d.Op == model.Evict {
			l.Evictions[d.Site]++
		}
		l.Books.change(&l.Account, d)
	}
}

func (l *Live) begin() {
	l.Begun, l.Since = true, l.Books.Now
	l.Books.Meter.From = l.Since
	l.Marks = []mark{{l.Since, l.Cost()}}
}

func (l *Live) serve(e *model.Event, d *model.Decision) {
	var served serving
	l.Books.request(&l.Account, d, e.Size, &served)
	if e.Session == 0 {
		l.Books.deliver(&l.Account, &served, e.Bytes, 0)
	} else {
		*model.At(&l.Open, e.Session) = served
	}
}

func (l *Live) advance(now int64) {
	newHour := now/secondsPerHour != l.Books.Now/secondsPerHour
	l.Books.advance(now)
	if !newHour || !l.Begun {
		return
	}
	hour := now / secondsPerHour * secondsPerHour
	l.Marks = append(l.Marks, mark{hour, l.Cost()})
	for l.Marks[1].Time <= hour-paceSeconds {
		l.Marks = slices.Delete(l.Marks, 0, 1)
	}
	if metered := l.metered(); metered.Seconds() > PeakPeriod {
		l.settle(metered, hour-PeakPeriod+paceSeconds)
	}
}

// settle charges the time before another at the rates of a window, and forgets its intervals and prices.
func (l *Live) settle(metered Window, before int64) {
	l.SettledPeaks += readPeaks(&l.Books.Meter, &l.Books.Tariffs, metered).CostIn(Window{metered.From, before})
	l.Books.Meter.dropBefore(before)
	l.Books.Tariffs.dropBefore(before)
}

// metered is the time that the billed rates are of.
func (l *Live) metered() Window {
	if !l.Begun {
		return Window{}
	}
	return Window{l.Books.Meter.From, l.Books.Now + 1}
}

// Priced reports whether anything has had a price in the last 30 days.
func (l *Live) Priced() bool { return l.Books.priced() }

// Statement is a region's bill so far.
type Statement struct {
	// Since is zero before the first request.
	Since int64
	Cost  Cost
	// Monthly is for 30 days: of bytes at the last day's pace, and of the billed rates as they stand.
	Monthly Cost
	// Billed has the connections that have a peak price now, with their rates over the last 30 days.
	Billed []PeakCharge
}

// Statement sorts the intervals of every link that has a peak price, so it is not for every event.
func (l *Live) Statement() Statement {
	metered := l.metered()
	peaks := readPeaks(&l.Books.Meter, &l.Books.Tariffs, metered)
	s := Statement{Since: l.Since, Cost: l.Cost()}
	if l.Begun {
		oldest := l.Marks[0]
		s.Monthly = s.Cost
		s.Monthly.Add(oldest.Cost.Times(-1))
		s.Monthly = s.Monthly.Times(PeakPeriod / Window{oldest.Time, metered.To}.Seconds())
	}
	s.Cost.Peak = l.SettledPeaks + peaks.CostIn(metered)
	for _, charge := range peaks.Charges {
		if charge.To == metered.To {
			s.Billed = append(s.Billed, charge)
			s.Monthly.Peak += charge.Monthly()
		}
	}
	return s
}

// Mark implements model.Holder.
func (l *Live) Mark(keep func(model.ItemID)) { l.Books.mark(keep) }

// Persist saves or restores the account of a region whose topology is the given one.
func (l *Live) Persist(c *persist.Codec, topo *topology.Topology) {
	if c.Version < 3 {
		l.loadUnpriced(c)
	} else {
		persist.Value(c, l)
	}
	if c.Loading() {
		l.follow(topo)
	}
}

// loadUnpriced reads layouts 1 and 2, which had no prices.
func (l *Live) loadUnpriced(c *persist.Codec) {
	var old struct {
		Sites            []Counts
		Evictions, Links []int64
		Open             []struct {
			Op     model.Op
			Source topology.SiteID
			Links  []topology.LinkID
		}
	}
	persist.Value(c, &old)
	*l = Live{Account: Account{Sites: old.Sites, Links: old.Links}, Evictions: old.Evictions}
	for _, open := range old.Open {
		l.Open = append(l.Open, serving{Op: open.Op, Source: open.Source, Links: open.Links})
	}
}
