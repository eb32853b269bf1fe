package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// Rival is a simple rule that auto must not lose to. It goes by keys, and so holds no name in the catalog.
type Rival struct {
	Name    string
	Evictor func(*place.Cache) place.Evictor
	// Admission counts the misses of so many items at most. It may return nil.
	Admission func(tracked int) place.Admission
}

// These bound what a flood of junk takes, at some 150 bytes an item. A miniature sees only a sample.
const siteTracked, miniatureTracked = 250_000, 32_000

// The contenders are the forecasts in two moods, and then the rivals.
const (
	trusting = iota
	// wary stores no whole item that is new to the region. It takes days to learn that such items never return.
	wary
	firstRival
)

// maxTrials is how many sites the contest runs at: the first to have viewers.
const maxTrials = 4

// contest runs the contenders on miniatures of some sites, and says which of them the sites should follow.
type contest struct {
	planner *planner
	rivals  []Rival
	trials  []*trial
	scores  scores
	seen    seenItems
	// familiar says that the request at hand is for a segment, or for an item that the region has lately seen.
	familiar bool
	open     []outcome // by session
}

// outcome is what the contenders made of a request, with a bit for each.
type outcome struct {
	Filled, Streamed uint8
	Halvings         uint8
}

// newContest returns one that the forecasts always lead if there are no rivals.
func newContest(p *planner, rivals []Rival) *contest {
	return &contest{planner: p, rivals: rivals, scores: newScores(firstRival + len(rivals))}
}

// rival is nil while the forecasts lead.
func (c *contest) rival() *Rival {
	if c.scores.Leader < firstRival || c.planner.cooperation.state.On {
		return nil
	}
	return &c.rivals[c.scores.Leader-firstRival]
}

// observe plays an event on the miniatures, and reports whether the sites must follow another rival, or none.
// A request's own bytes do not count towards that, since they are known only once it has been served.
func (c *contest) observe(e *model.Event) (changed bool) {
	if e.Kind == model.End && int(e.Session) < len(c.open) && c.open[e.Session] != (outcome{}) {
		c.scores.book(c.open[e.Session], e)
		c.open[e.Session] = outcome{}
	}
	if e.Kind != model.Start || len(c.rivals) == 0 || c.planner.cooperation.state.On {
		return false
	}
	c.familiar = e.IsSegment() || c.seen.again(e.Key, e.Time)
	t := c.trialAt(e)
	if t == nil || !t.samples(e.Key) {
		return false
	}
	before := c.rival()
	c.scores.judge()
	c.scores.age(c.planner.clock.Now, c.copies())
	made := t.serve(e)
	if e.Session == 0 {
		c.scores.book(made, e)
	} else if made.Filled|made.Streamed != 0 {
		*model.At(&c.open, e.Session) = made
	}
	return c.rival() != before
}

func (c *contest) trialAt(e *model.Event) *trial {
	for _, t := range c.trials {
		if t.state.Site == e.Site {
			return t
		}
	}
	if len(c.trials) == maxTrials {
		return nil
	}
	c.trials = append(c.trials, newTrial(c, e.Site))
	return c.trials[len(c.trials)-1]
}

func (c *contest) copies() (copies int) {
	for _, t := range c.trials {
		copies += t.copies()
	}
	return copies
}

func (c *contest) mark(keep func(model.ItemID)) {
	for _, t := range c.trials {
		for _, m := range t.miniatures {
			m.Mark(keep)
		}
	}
}

func (c *contest) persist(codec *persist.Codec) {
	codec.Part("contest", firstRival, len(c.rivals), seenSlots)
	persist.Value(codec, &c.scores)
	persist.Value(codec, &c.open)
	persist.Value(codec, &c.seen)
	var states []trialState
	for _, t := range c.trials {
		states = append(states, t.state)
	}
	persist.Value(codec, &states)
	for i := 0; i < len(states) && codec.Loading(); i++ {
		c.trials = append(c.trials, newTrial(c, states[i].Site))
		c.trials[i].state = states[i]
	}
	for _, t := range c.trials {
		for _, m := range t.miniatures {
			m.Persist(codec)
		}
	}
}
