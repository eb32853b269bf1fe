// Package orderbook lists an operator's orders in force, with what each matches. It only watches a placer, and
// changes no decision.
package orderbook

import (
	"cmp"
	"maps"
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

const daySeconds = 24 * 3600

// Order is a pin, a withdrawal or an announcement.
type Order struct {
	Kind model.Kind
	// Site is that of a pin. The origin stands for every site.
	Site topology.SiteID
	Name string
	// Given is by the region's clock, and zero if that is not known.
	Given int64
	// Copies and Bytes are what a pin or a withdrawal covers now.
	Copies, Bytes int64
	// Unmatched says that nothing known matched a pin or a withdrawal when it came, and nothing has since.
	Unmatched bool
	// Requests and Release are an announcement's. Requests is zero if it is not known.
	Requests float64
	Release  int64
}

// Match is what an order found when it came.
type Match struct {
	// Copies and Bytes are what it covered, at all sites.
	Copies, Bytes int64
	// Requested says that it covers something which viewers have asked for lately.
	Requested bool
	// Lifted counts the orders that an undo ended.
	Lifted int
}

// key is the same for orders that replace one another.
type key struct {
	kind  model.Kind
	site  topology.SiteID
	scope string
}

func (o *Order) key() key {
	if o.Kind == model.Announce { // it is for one name, and covers no other
		return key{o.Kind, o.Site, o.Name}
	}
	return key{o.Kind, o.Site, itemname.Scope(o.Name)}
}

// Book follows the orders of one placer.
type Book struct {
	placer    *place.Placer
	requested requested
	// covering holds the pins and withdrawals by scope, and announced the rest by name.
	covering  map[string][]*Order
	announced map[string]*Order
}

// New returns the book of a placer that has names and has had no event.
func New(placer *place.Placer) *Book {
	b := &Book{placer: placer, requested: newRequested(), covering: map[string][]*Order{}, announced: map[string]*Order{}}
	placer.SetCounter(b)
	return b
}

// Enter takes each event just before the placer does. For an order it returns what that matches.
func (b *Book) Enter(e *model.Event) (match Match, isOrder bool) {
	switch e.Kind {
	case model.Start:
		b.request(e)
	case model.Announce:
		return b.announce(e), true
	case model.Pin, model.Withdraw:
		if !e.On {
			return b.lift(e), true
		}
		return b.give(e), true
	case model.Purge:
		if e.Block { // it is the second half of a withdrawal
			break
		}
		return b.match(e, &Order{}), true
	default:
	}
	return Match{}, false
}

func (b *Book) name(item model.ItemID) string { return b.placer.Names()[item] }

func (b *Book) request(e *model.Event) {
	if b.requested.isFull(e.Time) {
		b.settleUnmatched()
		b.requested.forgetOlder(e.Time)
	}
	b.requested.add(e, b.placer.Names())
}

// settleUnmatched keeps an order that has matched from being doubted again, once its requests are forgotten.
func (b *Book) settleUnmatched() {
	for _, orders := range b.covering {
		for _, order := range orders {
			order.Unmatched = b.isUnmatched(order)
		}
	}
}

func (b *Book) isUnmatched(order *Order) bool {
	return order.Unmatched && order.Copies == 0 && !b.requested.covers(order.Name)
}

// match also counts the copies at the order's own sites into it.
func (b *Book) match(e *model.Event, order *Order) Match {
	match := Match{Requested: b.requested.covers(b.name(e.Item))}
	for site, held := range b.placer.Covered(e.Item) {
		match.Copies++
		match.Bytes += held.Size
		order.count(site, held, 1)
	}
	return match
}

func (b *Book) give(e *model.Event) Match {
	order := &Order{Kind: e.Kind, Site: e.Site, Name: b.name(e.Item), Given: e.Time}
	match := b.match(e, order)
	order.Unmatched = match.Copies == 0 && !match.Requested
	b.put(order)
	return match
}

// put replaces an order of the same key.
func (b *Book) put(order *Order) {
	k := order.key()
	if order.Kind == model.Announce {
		b.announced[k.scope] = order
		return
	}
	others := slices.DeleteFunc(b.covering[k.scope], func(other *Order) bool { return other.key() == k })
	b.covering[k.scope] = append(others, order)
}

func (b *Book) lift(e *model.Event) Match {
	scope := itemname.Scope(b.name(e.Item))
	before := len(b.covering[scope])
	left := slices.DeleteFunc(b.covering[scope], func(order *Order) bool {
		return order.Kind == e.Kind && (e.Site == topology.Origin || e.Site == order.Site)
	})
	b.covering[scope] = left
	if len(left) == 0 {
		delete(b.covering, scope)
	}
	return Match{Lifted: before - len(left)}
}

func (b *Book) announce(e *model.Event) (match Match) {
	maps.DeleteFunc(b.announced, func(_ string, order *Order) bool { return order.hasRunOut(e.Time) })
	name := b.name(e.Item)
	if e.On && e.Requests > 0 {
		b.put(&Order{Kind: model.Announce, Name: name, Given: e.Time, Requests: e.Requests, Release: e.Minute * 60})
	} else if b.announced[name] != nil {
		delete(b.announced, name)
		match.Lifted = 1
	}
	return match
}

func (o *Order) hasRunOut(now int64) bool { return o.Release+daySeconds <= now }

// Orders lists those in force at a time: the unmatched first, and then the newest first. It looks at no copy.
func (b *Book) Orders(now int64) []Order {
	orders := slices.DeleteFunc(b.all(), func(order Order) bool { return order.Kind == model.Announce && order.hasRunOut(now) })
	for i := range orders {
		orders[i].Unmatched = b.isUnmatched(&orders[i])
	}
	slices.SortFunc(orders, func(x, y Order) int {
		switch {
		case x.Unmatched == y.Unmatched:
			return cmp.Or(cmp.Compare(y.Given, x.Given), cmp.Compare(x.Name, y.Name), cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Site, y.Site))
		case x.Unmatched:
			return -1
		}
		return 1
	})
	return orders
}

// all is in no order.
func (b *Book) all() (all []Order) {
	for _, orders := range b.covering {
		for _, order := range orders {
			all = append(all, *order)
		}
	}
	for _, order := range b.announced {
		all = append(all, *order)
	}
	return all
}

// Persist saves the book, or restores it after its placer.
func (b *Book) Persist(c *persist.Codec) {
	if c.Version < 4 {
		if c.Loading() {
			b.readPlacer()
		}
		return
	}
	c.Part("order book")
	orders := b.all()
	persist.Slice(c, &orders)
	b.requested.persist(c)
	if c.Loading() {
		for i := range orders {
			b.put(&orders[i])
		}
	}
}

// readPlacer makes up for a checkpoint without a book. Earlier requests are not known, so no order is unmatched.
func (b *Book) readPlacer() {
	for _, e := range b.placer.Standing() {
		b.put(&Order{Kind: e.Kind, Site: e.Site, Name: b.name(e.Item), Release: e.Minute * 60})
	}
	for site, held := range b.placer.Copies() {
		b.Count(site, held, 1)
	}
}
