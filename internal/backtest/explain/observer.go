package explain

import (
	"slices"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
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

	parts    map[string]bool // the names that the question covers
	similar  []string
	outlooks map[pair]*Outlook
	copies   map[pair]*Copy

	event      *model.Event
	names      []string
	rows       []model.Penalty // of this event
	considered consideration
	// leaving is the eviction under way.
	leaving Decision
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

func (w *observer) Begin(placer *place.Placer) {
	*w = observer{
		question: w.question, spec: w.spec, placer: placer,
		parts: map[string]bool{}, outlooks: map[pair]*Outlook{}, copies: map[pair]*Copy{},
		answer: Answer{
			Item: w.question.Item, Policy: w.spec.String(), Rule: w.spec.Summary, KnowsFuture: w.spec.KnowsFuture(),
			Counts: map[string]int{}, HeldAt: []string{}, Decisions: []Decision{},
		},
	}
}

func (w *observer) Next(e *model.Event, names []string) {
	w.event, w.names, w.rows, w.considered.item = e, names, w.rows[:0], 0
	switch name, asked := names[e.Item], w.question.Item; {
	case e.Item == 0 || e.Kind == model.End:
	case name == asked || names[e.Title] == asked:
		w.parts[name] = true
	case len(w.parts) == 0 && len(w.similar) < suggestions && !slices.Contains(w.similar, name) &&
		strings.Contains(strings.ToLower(name), strings.ToLower(asked)):
		w.similar = append(w.similar, name)
	}
}

func (w *observer) Priced(row *model.Penalty) {
	w.rows = append(w.rows, *row)
	if name := w.names[row.Item]; w.parts[name] {
		w.outlooks[pair{row.Site, name}] = w.outlook(row)
	}
}

func (w *observer) outlook(row *model.Penalty) *Outlook {
	return &Outlook{Time: w.event.Time, Penalty: Number(row.Value), Forecast: w.spec.Forecast(row)}
}

func (w *observer) Considering(cache *place.Cache, item model.ItemID) {
	t := &w.considered
	*t = consideration{site: cache.Site, item: item, tests: t.tests[:0], rivals: t.rivals[:0], evicted: t.evicted[:0]}
}

// Tested keeps the last of each kind of test: a policy may first try the cheapest rival, then all.
func (w *observer) Tested(test place.Test, value, bar float64, passed bool) {
	w.considered.tests = slices.DeleteFunc(w.considered.tests, func(t Test) bool { return t.Of == test.Value && t.Against == test.Bar })
	w.considered.tests = append(w.considered.tests, Test{test.Value, Number(value), test.Bar, Number(bar), passed, test.Refusal})
}

func (w *observer) Rival(cache *place.Cache, slot place.Slot, worth float64) {
	held := cache.Copy(slot)
	if len(w.considered.rivals) == 0 || w.considered.rivals[0].item != held.Item {
		w.considered.rivals = append(w.considered.rivals, ranked{held.Item, held.Size, worth, true})
	}
}

// resume returns the consideration of an item, which is a new one if the policy compared nothing.
func (w *observer) resume(cache *place.Cache, e *model.Event) *consideration {
	if w.considered.site != cache.Site || w.considered.item != e.Item {
		w.Considering(cache, e.Item)
	}
	w.considered.size = e.Size
	return &w.considered
}

func (w *observer) Judged(cache *place.Cache, e *model.Event, cause place.Cause) {
	w.resume(cache, e).cause = cause
	if cause != place.Wanted && cause != place.Pinned && cache.Site != e.Site && w.parts[w.names[e.Item]] {
		w.add(w.addGrounds(w.describe(opPass, cache.Site, e.Item, e.Size)))
	}
}

func (w *observer) Storing(cache *place.Cache, e *model.Event) { w.resume(cache, e) }

func (w *observer) Evicting(cache *place.Cache, slot place.Slot, cause place.Cause) {
	held := cache.Copy(slot)
	victim := ranked{item: held.Item, size: held.Size}
	victim.worth, victim.hasWorth = cache.Worth(slot)
	if cause == place.Displaced {
		w.considered.evicted = append(w.considered.evicted, victim)
	}
	if !w.parts[w.names[held.Item]] {
		return
	}
	w.leaving = Decision{Cause: cause, Copy: w.copies[pair{cache.Site, w.names[held.Item]}]}
	if w.leaving.Copy != nil {
		w.leaving.Copy.Worth = w.rival(victim).Worth
	}
	if cause == place.Displaced {
		w.leaving.Tests, w.leaving.Newcomer = slices.Clone(w.considered.tests), w.newcomer()
	}
}

func (w *observer) newcomer() *Newcomer {
	found := &Newcomer{Item: w.names[w.considered.item], Size: w.considered.size}
	for i := range w.rows {
		if row := &w.rows[i]; row.Item == w.considered.item && row.Site == w.considered.site {
			found.Outlook = w.outlook(row)
		}
	}
	return found
}

func (w *observer) Decided(made model.Decision) {
	at := pair{made.Site, w.names[made.Item]}
	if !w.parts[at.item] {
		return
	}
	d := w.describe(made.Op.String(), made.Site, made.Item, made.Size)
	if made.Path != nil {
		d.Path = made.Path.Text
	}
	switch made.Op {
	case model.Hit:
		if held := w.copies[at]; held != nil {
			held.Hits, held.LastUsed = held.Hits+1, made.Time
		}
	case model.Stream:
		d = w.addGrounds(d)
	case model.Fill, model.Prefetch:
		d = w.addGrounds(d)
		fallthrough
	case model.Adopt:
		w.copies[at] = &Copy{Stored: made.Time, LastUsed: made.Time}
	case model.Evict, model.Forget:
		d.Cause, d.Copy, d.Newcomer, d.Tests = w.leaving.Cause, w.leaving.Copy, w.leaving.Newcomer, w.leaving.Tests
		w.leaving = Decision{}
		delete(w.copies, at)
	case model.Close, model.Open:
	}
	w.add(d)
}

func (w *observer) describe(op string, site topology.SiteID, item model.ItemID, size int64) Decision {
	name := w.names[item]
	return Decision{Time: w.event.Time, Op: op, Site: w.siteName(site), Item: name, Size: size, Outlook: w.outlooks[pair{site, name}]}
}

// addGrounds adds the grounds of the consideration that has just ended.
func (w *observer) addGrounds(d Decision) Decision {
	d.Cause, d.Tests = w.considered.cause, slices.Clone(w.considered.tests)
	for _, r := range w.considered.rivals {
		d.Rivals = append(d.Rivals, w.rival(r))
	}
	for _, r := range w.considered.evicted {
		d.Evicted = append(d.Evicted, w.rival(r))
	}
	return d
}

func (w *observer) rival(r ranked) Rival {
	named := Rival{Item: w.names[r.item], Size: r.size}
	if r.hasWorth {
		named.Worth = new(Number(r.worth))
	}
	return named
}

func (w *observer) add(d Decision) {
	if !w.question.covers(d.Site, d.Time) {
		return
	}
	w.answer.Counts[d.Op]++
	if !w.question.lists(d.Op) {
		return
	}
	d.Why = why(&d)
	w.answer.Decisions = append(w.answer.Decisions, d)
	if len(w.answer.Decisions)/2 > w.question.Last {
		w.keepLast()
	}
}

func (w *observer) keepLast() {
	if extra := len(w.answer.Decisions) - w.question.Last; w.question.Last > 0 && extra > 0 {
		w.answer.Decisions = slices.Delete(w.answer.Decisions, 0, extra)
		w.answer.Omitted += extra
	}
}

func (w *observer) siteName(site topology.SiteID) string { return w.placer.Topology().Sites[site].Name }
