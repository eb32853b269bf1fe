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

// witness collects the grounds of every decision, and keeps those about one item. What outlasts an
// event goes by name, because the numbers of forgotten items are used again.
type witness struct {
	question Question
	spec     policy.Spec
	placer   *place.Placer
	answer   Answer

	parts    map[string]bool // the names that the question covers
	similar  []string
	outlooks map[pair]*Outlook
	copies   map[pair]*Copy

	event *model.Event
	names []string
	rows  []model.Penalty // of this event
	trial trial
	// leaving is the eviction under way.
	leaving Decision
}

type pair struct {
	site topology.SiteID
	item string
}

// trial is the question of whether to store an item at a site, and the storing that may follow.
type trial struct {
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

func (w *witness) Begin(placer *place.Placer) {
	*w = witness{
		question: w.question, spec: w.spec, placer: placer,
		parts: map[string]bool{}, outlooks: map[pair]*Outlook{}, copies: map[pair]*Copy{},
		answer: Answer{
			Item: w.question.Item, Policy: w.spec.String(), Rule: w.spec.Summary, KnowsFuture: w.spec.KnowsFuture(),
			Counts: map[string]int{}, HeldAt: []string{}, Decisions: []Decision{},
		},
	}
}

func (w *witness) Next(e *model.Event, names []string) {
	w.event, w.names, w.rows, w.trial.item = e, names, w.rows[:0], 0
	switch name, asked := names[e.Item], w.question.Item; {
	case e.Item == 0 || e.Kind == model.End:
	case name == asked || names[e.Title] == asked:
		w.parts[name] = true
	case len(w.parts) == 0 && len(w.similar) < suggestions && !slices.Contains(w.similar, name) &&
		strings.Contains(strings.ToLower(name), strings.ToLower(asked)):
		w.similar = append(w.similar, name)
	}
}

func (w *witness) Priced(row *model.Penalty) {
	w.rows = append(w.rows, *row)
	if name := w.names[row.Item]; w.parts[name] {
		w.outlooks[pair{row.Site, name}] = w.outlook(row)
	}
}

func (w *witness) outlook(row *model.Penalty) *Outlook {
	return &Outlook{Time: w.event.Time, Penalty: Number(row.Value), Forecast: w.spec.Forecast(row)}
}

func (w *witness) Weighing(cache *place.Cache, item model.ItemID) {
	t := &w.trial
	*t = trial{site: cache.Site, item: item, tests: t.tests[:0], rivals: t.rivals[:0], evicted: t.evicted[:0]}
}

// Tested keeps the last of each kind of test: a policy may first try the cheapest rival, then all.
func (w *witness) Tested(test place.Test, value, bar float64, passed bool) {
	w.trial.tests = slices.DeleteFunc(w.trial.tests, func(t Test) bool { return t.Of == test.Value && t.Against == test.Bar })
	w.trial.tests = append(w.trial.tests, Test{test.Value, Number(value), test.Bar, Number(bar), passed, test.Refusal})
}

func (w *witness) Rival(cache *place.Cache, slot place.Slot, worth float64) {
	held := cache.Copy(slot)
	if len(w.trial.rivals) == 0 || w.trial.rivals[0].item != held.Item {
		w.trial.rivals = append(w.trial.rivals, ranked{held.Item, held.Size, worth, true})
	}
}

// resume returns the trial of an item, which is a new one if the policy compared nothing.
func (w *witness) resume(cache *place.Cache, e *model.Event) *trial {
	if w.trial.site != cache.Site || w.trial.item != e.Item {
		w.Weighing(cache, e.Item)
	}
	w.trial.size = e.Size
	return &w.trial
}

func (w *witness) Judged(cache *place.Cache, e *model.Event, cause place.Cause) {
	w.resume(cache, e).cause = cause
	if cause != place.Wanted && cause != place.Pinned && cache.Site != e.Site && w.parts[w.names[e.Item]] {
		w.add(w.tried(w.describe(opPass, cache.Site, e.Item, e.Size)))
	}
}

func (w *witness) Storing(cache *place.Cache, e *model.Event) { w.resume(cache, e) }

func (w *witness) Evicting(cache *place.Cache, slot place.Slot, cause place.Cause) {
	held := cache.Copy(slot)
	victim := ranked{item: held.Item, size: held.Size}
	victim.worth, victim.hasWorth = cache.Worth(slot)
	if cause == place.Displaced {
		w.trial.evicted = append(w.trial.evicted, victim)
	}
	if !w.parts[w.names[held.Item]] {
		return
	}
	w.leaving = Decision{Cause: cause, Copy: w.copies[pair{cache.Site, w.names[held.Item]}]}
	if w.leaving.Copy != nil {
		w.leaving.Copy.Worth = w.rival(victim).Worth
	}
	if cause == place.Displaced {
		w.leaving.Tests, w.leaving.Newcomer = slices.Clone(w.trial.tests), w.newcomer()
	}
}

func (w *witness) newcomer() *Newcomer {
	found := &Newcomer{Item: w.names[w.trial.item], Size: w.trial.size}
	for i := range w.rows {
		if row := &w.rows[i]; row.Item == w.trial.item && row.Site == w.trial.site {
			found.Outlook = w.outlook(row)
		}
	}
	return found
}

func (w *witness) Decided(made model.Decision) {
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
		d = w.tried(d)
	case model.Fill, model.Prefetch:
		d = w.tried(d)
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

func (w *witness) describe(op string, site topology.SiteID, item model.ItemID, size int64) Decision {
	name := w.names[item]
	return Decision{Time: w.event.Time, Op: op, Site: w.siteName(site), Item: name, Size: size, Outlook: w.outlooks[pair{site, name}]}
}

// tried adds the grounds of the trial that has just ended.
func (w *witness) tried(d Decision) Decision {
	d.Cause, d.Tests = w.trial.cause, slices.Clone(w.trial.tests)
	for _, r := range w.trial.rivals {
		d.Rivals = append(d.Rivals, w.rival(r))
	}
	for _, r := range w.trial.evicted {
		d.Evicted = append(d.Evicted, w.rival(r))
	}
	return d
}

func (w *witness) rival(r ranked) Rival {
	named := Rival{Item: w.names[r.item], Size: r.size}
	if r.hasWorth {
		named.Worth = new(Number(r.worth))
	}
	return named
}

func (w *witness) add(d Decision) {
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

func (w *witness) keepLast() {
	if extra := len(w.answer.Decisions) - w.question.Last; w.question.Last > 0 && extra > 0 {
		w.answer.Decisions = slices.Delete(w.answer.Decisions, 0, extra)
		w.answer.Omitted += extra
	}
}

func (w *witness) siteName(site topology.SiteID) string { return w.placer.Topology().Sites[site].Name }
