package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/chart"
)

// answer is what the page opens with.
type answer struct {
	Headline  string
	Sentences []string
	Tiles     []tile
}

type tile struct{ Figure, Meaning string }

func (w words) answer(s *ranking, all []*ranking) answer {
	best := s.leader()
	if best.Requests == 0 {
		return answer{Headline: "No request came after the warm-up, so there is nothing to compare"}
	}
	if w.report.Priced() && s.best != nil {
		return w.moneyAnswer(s)
	}
	a := answer{
		Headline: headline(s),
		Sentences: slices.DeleteFunc([]string{w.policySentence(s), w.diskSentence(s, all), w.linkSentence(best)},
			func(sentence string) bool { return sentence == "" }),
		Tiles: w.tiles(s),
	}
	if w.challenger != nil {
		w.leadWithToday(&a)
	}
	return a
}

// leadWithToday puts first what an operator asks first: whether this beats what they have.
func (w words) leadWithToday(a *answer) {
	r, today := w.challenger, w.today.MissBytes
	a.Headline = fmt.Sprintf("%s moves %s your cache does today", r.Policy, result.Comparison(r.MissBytes, today))
	a.Sentences = slices.Insert(a.Sentences, 0, fmt.Sprintf("By its own log, your cache moves %s %s, where %s would move %s.",
		w.daily(today), w.period, r.Policy, w.daily(r.MissBytes)))
	a.Tiles = slices.Insert(a.Tiles, 0, tile{w.daily(today), "moved by your cache today, " + w.period})
}

func headline(s *ranking) string {
	switch {
	case s.best == nil:
		return "Every policy in this run knows the future, so none can be deployed"
	case s.first(func(r *result.Result) bool { return r != s.best && !r.KnowsFuture }) == nil:
		return fmt.Sprintf("%s serves %s of requests from cache", s.best.Policy, chart.Percent(s.best.HitRatio))
	case s.lru == nil:
		return s.best.Policy + " is the best policy of this run"
	case s.lru.MissBytes == s.best.MissBytes:
		return "No policy in this run that can be deployed beats LRU"
	}
	return fmt.Sprintf("%s is the best policy: it moves %s LRU", s.best.Policy, comparison(s.best, s.lru))
}

func (w words) policySentence(s *ranking) string {
	best := s.leader()
	text := fmt.Sprintf("With %s %s, %s moves %s %s to the sites.", w.size(s.capacity), w.perSite, label(best), w.daily(best.MissBytes), w.period)
	var against []string
	if s.lru != nil && s.lru != best {
		against = append(against, fmt.Sprintf("%s LRU (%s)", comparison(best, s.lru), w.daily(s.lru.MissBytes)))
	}
	if other := s.conventional; other != nil && other != best && other != s.lru {
		against = append(against, fmt.Sprintf("%s %s (%s)", comparison(best, other), other.Policy, w.daily(other.MissBytes)))
	}
	if len(against) > 0 {
		text += " That is " + strings.Join(against, ", and ")
		if s.conventional != best {
			text += ", the best conventional policy of this run"
		}
		text += "."
	}
	if s.conventional == best && len(s.ranked) > 1 {
		text += " It is itself the best conventional policy of this run."
	}
	if s.lru == nil {
		text += " LRU was not run: add lru to --policy to see the saving over it."
	}
	if s.bound != nil {
		text += fmt.Sprintf(" No policy could move less than %s, even knowing the future.", w.daily(s.bound.MissBytes))
	}
	return text
}

// diskSentence says what more disk buys. It quotes only capacities that were run.
func (w words) diskSentence(s *ranking, all []*ranking) string {
	best := s.leader()
	var steps []string
	var matched *ranking
	for _, other := range all {
		if r := other.find(best.Policy); r != nil && other != s {
			moved, disk := w.daily(r.MissBytes), w.size(other.capacity)
			if len(steps) == 0 { // both are sizes, so the first step says which is which
				moved, disk = moved+" "+w.period, disk+" "+w.perSite
			}
			steps = append(steps, moved+" with "+disk)
		}
		if other.capacity > s.capacity && other.lru != nil && other.lru.MissBytes > best.MissBytes {
			matched = other
		}
	}
	if len(steps) == 0 {
		return ""
	}
	if last := len(steps) - 1; last > 0 {
		steps = []string{strings.Join(steps[:last], ", "), steps[last]}
	}
	text := fmt.Sprintf("Disk: it moves %s.", strings.Join(steps, ", and "))
	if matched != nil && best != s.lru {
		text += fmt.Sprintf(" With %s it moves less than LRU does with %s.", w.size(s.capacity), w.size(matched.capacity))
	}
	return text
}

func (w words) linkSentence(r *result.Result) string {
	link, ok := busiest(r)
	if !ok || w.inventedLinks {
		return ""
	}
	text := fmt.Sprintf("Links: the busiest, from %s to %s, carries %s %s.", link.From, link.To, w.daily(link.Bytes), w.period)
	if link.Load == nil || w.unitSizes {
		return text
	}
	text += fmt.Sprintf(" It needs %s at the 95th percentile and %s at the peak, out of %s.",
		w.rate(link.Load.P95), w.rate(link.Load.Peak), mark(w.rate)(float64(link.Bandwidth)))
	if r.Load != nil && r.Load.Underflows > 0 {
		text += fmt.Sprintf(" In the region, %s fell behind the viewer.", plural(int(r.Load.Underflows), "transfer"))
	}
	return text
}

func busiest(r *result.Result) (result.Link, bool) {
	if r.BottleneckBytes == 0 || len(r.Links) == 0 {
		return result.Link{}, false
	}
	return slices.MaxFunc(r.Links, func(a, b result.Link) int { return cmp.Compare(a.Bytes, b.Bytes) }), true
}

func (w words) tiles(s *ranking) []tile {
	best := s.leader()
	tiles := []tile{{w.daily(best.MissBytes), "miss traffic " + w.period}}
	if s.lru != nil && s.lru != best {
		tiles = append(tiles, tile{chart.Percent(saving(best, s.lru)), "saved over LRU"})
	}
	if other := s.conventional; other != nil && other != best && other != s.lru {
		tiles = append(tiles, tile{chart.Percent(saving(best, other)), "saved over " + other.Policy + ", the best conventional policy run"})
	}
	return append(tiles,
		tile{chart.Percent(best.HitRatio), "of requests are hits"},
		tile{w.daily(best.WriteBytes), "written to disk " + w.period})
}
