package forecast

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Score compares one horizon of an outlook, and the guess "same as yesterday", with the sessions that came.
type Score struct {
	Span   Span
	Region Comparison
	// Sites and Titles are by site. Titles is nil unless the span begins after the last of its length that had them.
	Sites, Titles []Comparison
}

// Level is how finely demand is told apart.
type Level string

// The levels.
const (
	RegionLevel Level = "region"
	SiteLevel   Level = "site"
	TitleLevel  Level = "title"
)

// Levels lists them from the coarsest.
func Levels() []Level { return []Level{RegionLevel, SiteLevel, TitleLevel} }

// At sums a level over the sites, and reports whether it was scored.
func (s *Score) At(level Level) (sum Comparison, scored bool) {
	parts := map[Level][]Comparison{RegionLevel: {s.Region}, SiteLevel: s.Sites, TitleLevel: s.Titles}[level]
	for _, part := range parts {
		sum.Add(part)
	}
	return sum, parts != nil
}

// Comparison sums over forecasts and their outcomes. A title that was not listed counts as a forecast of zero.
type Comparison struct {
	// Sessions came, and Expected were forecast.
	Sessions, Expected float64
	// Rows counts the forecasts that were listed, and Held those whose intervals held the outcome.
	Rows, Held float64
	// Listed is the sessions that came for those.
	Listed float64

	Forecast, Yesterday, Zero Errors
}

// Errors are sums of differences between predicted and actual sessions. Where most counts are zero, a forecast of zero
// has the least absolute error. The squared error is least for the true mean.
type Errors struct{ Absolute, Squared float64 }

func errorsOf(predicted, actual float64) Errors {
	return Errors{math.Abs(predicted - actual), (predicted - actual) * (predicted - actual)}
}

func (e *Errors) add(other Errors) {
	e.Absolute += other.Absolute
	e.Squared += other.Squared
}

// Add takes in another comparison's sums.
func (c *Comparison) Add(other Comparison) {
	c.Sessions += other.Sessions
	c.Expected += other.Expected
	c.Rows += other.Rows
	c.Held += other.Held
	c.Listed += other.Listed
	c.Forecast.add(other.Forecast)
	c.Yesterday.add(other.Yesterday)
	c.Zero.add(other.Zero)
}

// RootError is the root of a squared error, over that of a forecast of zero. So that forecast scores one, and a perfect
// one zero. It needs a session to have come.
func (c *Comparison) RootError(of Errors) float64 { return math.Sqrt(of.Squared / c.Zero.Squared) }

// compare takes nil for a title that was not listed.
func compare(said *promise, actual, yesterday float32) Comparison {
	came := float64(actual)
	c := Comparison{Sessions: came, Yesterday: errorsOf(float64(yesterday), came), Zero: errorsOf(0, came)}
	if said != nil {
		c.Expected, c.Rows, c.Listed = float64(said.Sessions), 1, came
		if said.Low <= actual && actual <= said.High {
			c.Held = 1
		}
	}
	c.Forecast = errorsOf(c.Expected, came)
	return c
}

// promise is a forecast that awaits its score.
type promise struct {
	Item                model.ItemID
	Site                topology.SiteID
	Sessions, Low, High float32
}

func promiseOf(item model.ItemID, site topology.SiteID, e Expected) promise {
	return promise{item, site, float32(e.Sessions), float32(e.Low), float32(e.High)}
}

// awaited is a horizon whose span has not passed.
type awaited struct {
	Span          Span
	Region        promise
	Sites, Titles []promise
	HasTitles     bool
}

type scorer struct {
	window  *History
	awaited []awaited
}

// scoresInASpan bounds the spans of one length that overlap, however often outlooks are published.
const scoresInASpan = 24

func (s *scorer) await(h *Horizon) {
	next := awaited{Span: h.Span, Region: promiseOf(0, 0, h.Region), HasTitles: true}
	for i := range s.awaited {
		if other := &s.awaited[i]; other.Span.Len() == h.Span.Len() {
			if (h.Span.From-other.Span.From)*scoresInASpan < h.Span.Len() {
				return
			}
			next.HasTitles = next.HasTitles && !other.HasTitles
		}
	}
	for _, site := range h.Sites {
		next.Sites = append(next.Sites, promiseOf(0, site.Site, site.Expected))
	}
	if next.HasTitles {
		next.Titles = make([]promise, len(h.Titles))
		for i, title := range h.Titles {
			next.Titles[i] = promiseOf(title.Item, title.Site, title.Expected)
		}
	}
	s.awaited = append(s.awaited, next)
}

// judge scores the spans that have passed, where the window holds both them and the day before.
func (s *scorer) judge() (scores []Score) {
	w := s.window
	s.awaited = slices.DeleteFunc(s.awaited, func(a awaited) bool {
		if a.Span.To > w.Now() {
			return false
		}
		dayBefore := daysEarlier(w.topo.Zone, a.Span.From, 1)
		if dayBefore >= w.state.First && w.Now()-a.Span.To <= Day {
			scores = append(scores, s.score(&a, Span{dayBefore, dayBefore + a.Span.Len()}))
		}
		return true
	})
	return scores
}

func (s *scorer) score(a *awaited, dayBefore Span) Score {
	w := s.window
	var actual, yesterday Tally
	w.AddRequests(&actual, a.Span)
	w.AddRequests(&yesterday, dayBefore)
	came, cameBefore := s.bySite(&actual), s.bySite(&yesterday)
	score := Score{Span: a.Span, Sites: make([]Comparison, len(w.topo.Sites))}
	score.Region = compare(&a.Region, float32(actual.total()), float32(yesterday.total()))
	for i := range a.Sites {
		site := a.Sites[i].Site
		score.Sites[site] = compare(&a.Sites[i], came[site], cameBefore[site])
	}
	if a.HasTitles {
		score.Titles = s.scoreTitles(a.Titles, &actual, &yesterday)
	}
	return score
}

func (s *scorer) bySite(tally *Tally) []float32 {
	sums := make([]float32, len(s.window.topo.Sites))
	for _, pair := range tally.Pairs {
		sums[s.window.Pair(pair).Site] += tally.Of(pair)
	}
	return sums
}

func (s *scorer) scoreTitles(said []promise, actual, yesterday *Tally) []Comparison {
	w := s.window
	bySite, done := make([]Comparison, len(w.topo.Sites)), make(PairSet, len(w.state.Pairs.Entries)+1)
	for i := range said {
		pair := w.Find(said[i].Item, said[i].Site)
		done[pair] = true
		bySite[said[i].Site].Add(compare(&said[i], actual.Of(pair), yesterday.Of(pair)))
	}
	for _, pair := range slices.Concat(actual.Pairs, yesterday.Pairs) {
		if !done[pair] {
			done[pair] = true
			bySite[w.Pair(pair).Site].Add(compare(nil, actual.Of(pair), yesterday.Of(pair)))
		}
	}
	return bySite
}

func (s *scorer) mark(keep func(model.ItemID)) {
	for i := range s.awaited {
		for _, title := range s.awaited[i].Titles {
			keep(title.Item)
		}
	}
}
