package explain

import (
	"slices"
	"strings"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

const (
	opPass = "pass"
	// suggestions is the number of similar names offered for an item that never comes.
	suggestions = 3
)

// observer collects the grounds of every decision, and keeps those about one item. What outlasts an
// event goes by name, because the numbers of forgotten items are used again.
type observer struct {
	question Question
	spec     policy.Spec
	placer   *place.Placer
	answer   Answer

	parts map[string]bool // the names that the question covers
	// title is that of the segments among them.
	title    string
	similar  []string
	outlooks map[pair]*Outlook
	copies   map[pair]*Copy

	event      *model.Event
	names      []string
	rows       []model.Penalty // of this event
	considered consideration
	// leaving is the eviction under way.
	leaving Decision
	quoter  traffic.Quoter
	// unpriced has an entry for each of this event's transfers of the item.
	unpriced []Money
}

type pair struct {
	site topology.SiteID
	item string
}

// consideration is the question of whether to store an item at a site, and the storing that may follow.
type consideration struct {
	site            topology.SiteID
	item            model.ItemID
	size            int64
	cause           place.Cause
	tests           []Test
	rivals, evicted []ranked
}

type ranked struct {
	item     model.ItemID
	size     int64
	worth    float64
	hasWorth bool
}

func (o *observer) Begin(placer *place.Placer) {
	*o = observer{
		question: o.question, spec: o.spec, placer: placer, title: itemname.Read(o.question.Item).Title,
		parts: map[string]bool{}, outlooks: map[pair]*Outlook{}, copies: map[pair]*Copy{},
		answer: Answer{
			Item: o.question.Item, Policy: o.spec.String(), Rule: o.spec.Summary, KnowsFuture: o.spec.KnowsFuture(),
			Counts: map[string]int{}, HeldAt: []string{}, Decisions: []Decision{},
		},
	}
	o.takePrices(placer.Topology())
}

func (o *observer) Next(e *model.Event, names []string) {
	o.event, o.names, o.rows, o.considered.item = e, names, o.rows[:0], 0
	if e.Kind == model.Reshape {
		o.takePrices(e.Topology)
	}
	switch name, asked := names[e.Item], o.question.Item; {
	case e.Item == 0 || e.Kind == model.End:
	case name == asked || names[e.Title] == asked:
		o.parts[name] = true
		if e.IsSegment() {
			o.title = names[e.Title]
		}
	case len(o.parts) == 0 && len(o.similar) < suggestions && !slices.Contains(o.similar, name) &&
		strings.Contains(strings.ToLower(name), strings.ToLower(asked)):
		o.similar = append(o.similar, name)
	}
}

func (o *observer) Priced(row *model.Penalty) {
	if profile.IsProfile(row.Terms) {
		return
	}
	o.rows = append(o.rows, *row)
	if name := o.names[row.Item]; o.parts[name] || name == o.question.Item || name == o.title {
		o.outlooks[pair{row.Site, name}] = o.outlook(row)
	}
}

func (o *observer) outlook(row *model.Penalty) *Outlook {
	return &Outlook{Time: o.event.Time, Penalty: Number(row.Value), Forecast: o.spec.Forecast(row)}
}

func (o *observer) Considering(cache *place.Cache, item model.ItemID) {
	t := &o.considered
	*t = consideration{site: cache.Site, item: item, tests: t.tests[:0], rivals: t.rivals[:0], evicted: t.evicted[:0]}
}

// Tested keeps the last of each kind of test: a policy may first try the cheapest rival, then all.
func (o *observer) Tested(test place.Test, value, bar float64, passed bool) {
	o.considered.tests = slices.DeleteFunc(o.considered.tests, func(t Test) bool { return t.Of == test.Value && t.Against == test.Bar })
	o.considered.tests = append(o.considered.tests, Test{test.Value, Number(value), test.Bar, Number(bar), passed, test.Refusal})
}

func (o *observer) Rival(cache *place.Cache, slot place.Slot, worth float64) {
	held := cache.Copy(slot)
	if len(o.considered.rivals) == 0 || o.considered.rivals[0].item != held.Item {
		o.considered.rivals = append(o.considered.rivals, ranked{held.Item, held.Size, worth, true})
	}
}

// resume returns the consideration of an item, which is a new one if the policy compared nothing.
func (o *observer) resume(cache *place.Cache, e *model.Event) *consideration {
	if o.considered.site != cache.Site || o.considered.item != e.Item {
		o.Considering(cache, e.Item)
	}
	o.considered.size = e.Size
	return &o.considered
}

func (o *observer) Judged(cache *place.Cache, e *model.Event, cause place.Cause) {
	o.resume(cache, e).cause = cause
	if cause != place.Wanted && cause != place.Pinned && cache.Site != e.Site && o.parts[o.names[e.Item]] {
		o.add(o.addGrounds(o.describe(opPass, cache.Site, e.Item, e.Size)))
	}
}

func (o *observer) Storing(cache *place.Cache, e *model.Event) { o.resume(cache, e) }

func (o *observer) Evicting(cache *place.Cache, slot place.Slot, cause place.Cause) {
	held := cache.Copy(slot)
	victim := ranked{item: held.Item, size: held.Size}
	victim.worth, victim.hasWorth = cache.Worth(slot)
	if cause == place.Displaced {
		o.considered.evicted = append(o.considered.evicted, victim)
	}
	if !o.parts[o.names[held.Item]] {
		return
	}
	o.leaving = Decision{Cause: cause, Copy: o.copies[pair{cache.Site, o.names[held.Item]}]}
	if o.leaving.Copy != nil {
		o.leaving.Copy.Worth = o.rival(victim).Worth
	}
	if cause == place.Displaced {
		o.leaving.Tests, o.leaving.Newcomer = slices.Clone(o.considered.tests), o.newcomer()
	}
}

func (o *observer) newcomer() *Newcomer {
	found := &Newcomer{Item: o.names[o.considered.item], Size: o.considered.size}
	for i := range o.rows {
		if row := &o.rows[i]; row.Item == o.considered.item && row.Site == o.considered.site {
			found.Outlook = o.outlook(row)
		}
	}
	return found
}

func (o *observer) Decided(made model.Decision) {
	at := pair{made.Site, o.names[made.Item]}
	if !o.parts[at.item] {
		return
	}
	d := o.describe(made.Op.String(), made.Site, made.Item, made.Size)
	if made.Path != nil {
		d.Path = made.Path.Text
	}
	if made.Path != nil && o.answer.Cost != nil {
		d.Money = newMoney()
		o.unpriced = append(o.unpriced, d.Money)
	}
	switch made.Op {
	case model.Hit:
		if held := o.copies[at]; held != nil {
			held.Hits, held.LastUsed = held.Hits+1, made.Time
		}
	case model.Stream:
		d = o.addGrounds(d)
	case model.Fill, model.Prefetch:
		d = o.addGrounds(d)
		fallthrough
	case model.Adopt:
		o.copies[at] = &Copy{Stored: made.Time, LastUsed: made.Time}
	case model.Evict, model.Forget:
		d.Cause, d.Copy, d.Newcomer, d.Tests = o.leaving.Cause, o.leaving.Copy, o.leaving.Newcomer, o.leaving.Tests
		o.leaving = Decision{}
		delete(o.copies, at)
	case model.Close, model.Open:
	}
	o.add(d)
}

func (o *observer) describe(op string, site topology.SiteID, item model.ItemID, size int64) Decision {
	name := o.names[item]
	outlook := o.outlooks[pair{site, name}]
	if ofTitle := o.outlooks[pair{site, o.title}]; outlook == nil && ofTitle != nil {
		outlook = &Outlook{Time: ofTitle.Time, Penalty: ofTitle.Penalty, Forecast: ofTitle.Forecast, Title: o.title}
	}
	return Decision{Time: o.event.Time, Op: op, Site: o.siteName(site), Item: name, Size: size, Outlook: outlook}
}

// addGrounds adds the grounds of the consideration that has just ended.
func (o *observer) addGrounds(d Decision) Decision {
	d.Cause, d.Tests = o.considered.cause, slices.Clone(o.considered.tests)
	for _, r := range o.considered.rivals {
		d.Rivals = append(d.Rivals, o.rival(r))
	}
	for _, r := range o.considered.evicted {
		d.Evicted = append(d.Evicted, o.rival(r))
	}
	return d
}

func (o *observer) rival(r ranked) Rival {
	named := Rival{Item: o.names[r.item], Size: r.size}
	if r.hasWorth {
		named.Worth = new(Number(r.worth))
	}
	return named
}

func (o *observer) add(d Decision) {
	if !o.question.covers(d.Site, d.Time) {
		return
	}
	o.answer.Counts[d.Op]++
	if !o.question.lists(d.Op) {
		return
	}
	d.Why = why(&d)
	o.answer.Decisions = append(o.answer.Decisions, d)
	if len(o.answer.Decisions)/2 > o.question.Last {
		o.keepLast()
	}
}

func (o *observer) keepLast() {
	if extra := len(o.answer.Decisions) - o.question.Last; o.question.Last > 0 && extra > 0 {
		o.answer.Decisions = slices.Delete(o.answer.Decisions, 0, extra)
		o.answer.Omitted += extra
	}
}

func (o *observer) siteName(site topology.SiteID) string { return o.placer.Topology().Sites[site].Name }
