// Package explain says why a policy stored, streamed or evicted an item. It plays the history again
// with an observer in the placer, so it gives the grounds that the decisions really had.
package explain

import (
	"context"
	"fmt"
	"slices"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

// Question chooses the decisions to explain.
type Question struct {
	// Item is an item, or a title with all its segments.
	Item string
	// Site is empty for all of them.
	Site string
	// Since and Until bound the decisions' time, unless they are zero. Until is left out.
	Since, Until time.Time
	// Last keeps only this many of the latest decisions, unless it is zero.
	Last int
	// Ops are those to list. Without any, all but hits are. Every op is counted.
	Ops []string
}

// Answer is the story of an item.
type Answer struct {
	Item   string `json:"item"`
	Policy string `json:"policy"`
	// Rule is what the policy does, in a sentence.
	Rule        string `json:"rule"`
	KnowsFuture bool   `json:"knows_future"`
	// Counts is by op, for the site and the span asked about.
	Counts map[string]int `json:"counts"`
	// Money is for the same transfers, listed or not. PeakPrices says that links have those too, which it leaves out.
	Money
	Currency   string `json:"currency,omitempty"`
	PeakPrices bool   `json:"peak_prices,omitempty"`
	// HeldAt lists the sites that hold the item, or a part of it, at the end of the history.
	HeldAt []string `json:"held_at"`
	// Omitted counts the earlier decisions that Question.Last left out.
	Omitted   int        `json:"omitted"`
	Decisions []Decision `json:"decisions"`
}

// Decision is a row of the decision log, with its grounds.
type Decision struct {
	Time int64 `json:"time"`
	// Op is as in the decision log, or "pass" for a miss that a mid-tier cache let through.
	Op    string      `json:"op"`
	Site  string      `json:"site"`
	Item  string      `json:"item"`
	Size  int64       `json:"size"`
	Path  string      `json:"path,omitempty"`
	Cause place.Cause `json:"cause,omitempty"`
	Why   string      `json:"why"`
	Money
	// Outlook is the latest that the forecaster had sent for the item at the site.
	Outlook *Outlook `json:"outlook,omitempty"`
	// Copy describes the copy that an eviction dropped, and Newcomer what took its room.
	Copy     *Copy     `json:"copy,omitempty"`
	Newcomer *Newcomer `json:"newcomer,omitempty"`
	// Tests and Rivals are about the item, or for an eviction about the newcomer.
	Tests  []Test  `json:"tests,omitempty"`
	Rivals []Rival `json:"compared_with,omitempty"`
	// Evicted made room for the item.
	Evicted []Rival `json:"evicted,omitempty"`
}

// Outlook is a penalty, and the forecast behind it.
type Outlook struct {
	// Title is set where the forecast is that of a segment's title, and its requests are viewings.
	Title    string          `json:"title,omitempty"`
	Time     int64           `json:"time"`
	Penalty  Number          `json:"penalty"`
	Forecast []policy.Figure `json:"forecast"`
}

// Copy is the life of a copy.
type Copy struct {
	Stored   int64   `json:"stored"`
	LastUsed int64   `json:"last_used"`
	Hits     int     `json:"hits"`
	Worth    *Number `json:"worth,omitempty"`
}

// Newcomer is an item that displaced the one asked about.
type Newcomer struct {
	Item    string   `json:"item"`
	Size    int64    `json:"size"`
	Outlook *Outlook `json:"outlook,omitempty"`
}

// Test is a comparison that the policy made.
type Test struct {
	Of      string `json:"of"`
	Value   Number `json:"value"`
	Against string `json:"against"`
	Bar     Number `json:"bar"`
	Passed  bool   `json:"passed"`

	refusal string
}

// Rival is another copy at the site. Worth is its rank, if the policy's order goes by a number.
type Rival struct {
	Item  string  `json:"item"`
	Size  int64   `json:"size"`
	Worth *Number `json:"worth,omitempty"`
}

// Run answers a question about the first policy on the first topology.
func Run(ctx context.Context, history backtest.History, config backtest.Config, q Question) (*Answer, error) {
	topo := config.Topologies[0]
	if log, ok := history.(backtest.EventLog); ok {
		topo = log.Last()
	}
	if site, known := topo.Site(q.Site); q.Site != "" && (!known || site == topology.Origin) {
		return nil, fmt.Errorf("there is no cache site %q", q.Site)
	}
	w := &observer{question: q, spec: config.Policies[0]}
	if err := backtest.Inspect(ctx, history, config, w); err != nil {
		return nil, err
	}
	switch {
	case len(w.parts) == 0 && len(w.similar) > 0:
		return nil, fmt.Errorf("the history never names the item %q; it has %q", q.Item, w.similar)
	case len(w.parts) == 0:
		return nil, fmt.Errorf("the history never names the item %q", q.Item)
	}
	w.keepLast()
	for at := range w.copies {
		w.answer.HeldAt = append(w.answer.HeldAt, w.siteName(at.site))
	}
	slices.Sort(w.answer.HeldAt)
	w.answer.HeldAt = slices.Compact(w.answer.HeldAt)
	return &w.answer, nil
}

func (q *Question) lists(op string) bool {
	return slices.Contains(q.Ops, op) || (len(q.Ops) == 0 && op != model.Hit.String())
}

func (q *Question) covers(site string, second int64) bool {
	return (q.Site == "" || q.Site == site) &&
		(q.Since.IsZero() || second >= q.Since.Unix()) && (q.Until.IsZero() || second < q.Until.Unix())
}
