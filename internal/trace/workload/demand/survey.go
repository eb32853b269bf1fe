package demand

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace"
)

// Survey is the demand curves of a trace's titles. Every title is counted in exactly one of Sparse,
// Recent, Steady and Fits.
type Survey struct {
	Titles   int     `json:"titles"`
	Requests int64   `json:"requests"`
	Sparse   int     `json:"too_few_requests"`
	Recent   int     `json:"too_recent"`
	Steady   int     `json:"not_fading"`
	Shapes   []Shape `json:"shapes"`
	// Clusters is set by Divide.
	Clusters []Cluster `json:"clusters,omitempty"`
	// Fits has the most requested title first.
	Fits []TitleFit `json:"fits"`
}

// TitleFit is the curve of one title.
type TitleFit struct {
	Item     string `json:"item"`
	Requests int64  `json:"requests"`
	Theta    int64  `json:"theta"` // the first request, in Unix seconds
	Cluster  string `json:"cluster,omitempty"`
	Fit
}

// FitTitles fits the demand curve to each title with enough requests, counted over all sites in steps
// of at least a second. Requests for the parts of a title count as requests for the title.
func FitTitles(ctx context.Context, source trace.Source, step time.Duration, minRequests int64) (*Survey, error) {
	tallies, end, err := countTitles(ctx, source, int64(step/time.Second))
	if err != nil {
		return nil, err
	}
	survey := &Survey{Titles: len(tallies), Fits: []TitleFit{}}
	for name, tally := range tallies {
		survey.Requests += tally.Requests
		switch {
		case tally.Requests < minRequests:
			survey.Sparse++
		case tally.Steps(end) < parameters:
			survey.Recent++
		default:
			survey.Fits = append(survey.Fits, TitleFit{Item: name, Requests: tally.Requests, Theta: tally.First})
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(survey.Fits) && ctx.Err() == nil; i++ {
		group.Go(func() error {
			survey.Fits[i].Fit, _ = tallies[survey.Fits[i].Item].Fit(end)
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	survey.sum()
	return survey, nil
}

// countTitles also returns the second after the last request.
func countTitles(ctx context.Context, source trace.Source, step int64) (tallies map[string]*Tally, end int64, err error) {
	tallies = map[string]*Tally{}
	var names itemname.Reader
	err = trace.Each(source, func(batch []trace.Request) error {
		for i := range batch {
			name := cmp.Or(batch[i].Title, names.Read(batch[i].Item).Title, batch[i].Item)
			tally := tallies[name]
			if tally == nil {
				tally = NewTally(step)
				tallies[strings.Clone(name)] = tally
			}
			tally.Add(batch[i].Time)
			end = batch[i].Time + 1
		}
		return ctx.Err()
	})
	return tallies, end, err
}

// sum drops the titles that got no curve, and orders and groups the rest.
func (s *Survey) sum() {
	tried := len(s.Fits)
	s.Fits = slices.DeleteFunc(s.Fits, func(f TitleFit) bool { return f.Fit == Fit{} })
	s.Steady = tried - len(s.Fits)
	slices.SortFunc(s.Fits, func(a, b TitleFit) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), strings.Compare(a.Item, b.Item))
	})
	s.Shapes = shapesOf(s.Fits)
}
