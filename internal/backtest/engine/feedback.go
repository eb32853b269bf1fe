package engine

import (
	"context"
	"math"
	"sort"
	"sync"

	"example.com/foresite/internal/core/model"
)

// feedback carries the simulated flows from the placer's decisions back to the forecaster. That may run on another
// goroutine, ahead of the placer by as much as the flows are delayed.
type feedback struct {
	// mu guards the nodes, and the count of the steps that they have seen.
	mu    sync.Mutex
	nodes *SimulatedNodes
	steps int
	// stepped has a token after each step.
	stepped chan struct{}

	// unseen is the placer's: for each event of its step that the nodes have yet to see, where its decisions end.
	unseen []int

	// The rest is the forecaster's. It waits until the nodes have seen so many steps. Starts has the first time of each
	// later step that it has forecast.
	awaited int
	starts  []int64
	// cutoff is that for which it last took the flows that were due.
	cutoff int64
}

func newFeedback(nodes *SimulatedNodes) *feedback {
	return &feedback{nodes: nodes, stepped: make(chan struct{}, 1), cutoff: math.MinInt64}
}

// await waits until the forecaster can go ahead with a step's events, and returns with how many of them.
func (f *feedback) await(ctx context.Context, events []model.Event) (reach int, err error) {
	start := int64(math.MinInt64)
	if len(events) > 0 {
		start = events[0].Time
	}
	reach = sort.Search(len(events), func(i int) bool { return f.nodes.Cutoff(events[i].Time) > start })
	for reach > 0 && len(f.starts) > 0 && f.starts[0] < f.nodes.Cutoff(events[reach-1].Time) {
		f.starts, f.awaited = f.starts[1:], f.awaited+1
	}
	for !f.hasSeen(f.awaited) {
		select {
		case <-f.stepped:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
	f.starts = append(f.starts, start)
	if reach < len(events) { // the placer's goroutine has the forecaster until this step is over
		f.starts, f.awaited = nil, f.awaited+len(f.starts)
	}
	return reach, nil
}

func (f *feedback) hasSeen(steps int) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.steps >= steps
}

// hasNews is false for nearly every event, since flows fall due once a minute.
func (f *feedback) hasNews(time int64) bool { return f.nodes.Cutoff(time) != f.cutoff }

// due is SimulatedNodes.Due.
func (f *feedback) due(time int64) []model.Event {
	f.cutoff = f.nodes.Cutoff(time)
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.nodes.Due(time)
}

// show has the nodes see the last of some events, whose decisions begin at first. It returns where those end.
func (f *feedback) show(events []model.Event, decisions []model.Decision, first int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	events = events[len(events)-len(f.unseen):]
	for i, end := range f.unseen {
		f.nodes.Observe(&events[i], decisions[first:end])
		first = end
	}
	f.unseen = f.unseen[:0]
	return first
}

func (f *feedback) endStep() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.steps++
	select {
	case f.stepped <- struct{}{}:
	default:
	}
}
