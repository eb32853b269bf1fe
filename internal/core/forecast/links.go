package forecast

import (
	"math"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// LinkMethod names a predictor of link load.
type LinkMethod string

// The predictors of link load.
const (
	// ByFeedback corrects the same minutes of earlier days by how today has gone.
	ByFeedback LinkMethod = "feedback"
	// ByMean is the mean of every minute so far.
	ByMean LinkMethod = "mean"
	// ByMovingAverage is an exponentially weighted mean.
	ByMovingAverage LinkMethod = "ema"
)

// Traffic predicts the load of links. Reports lag, so it judges by the minutes reported so far.
type Traffic struct {
	history    *History
	method     LinkMethod
	correction Correction
	// memory is the weight that the moving average gives its old value each minute.
	memory float64
	state  struct {
		Day     Span
		Through int64
		Links   []linkSums
	}
}

type linkSums struct {
	Total, Average     Load
	AverageAt          int64
	Observed, Expected Load // today
}

// NewTraffic returns a predictor. Memory is used by ByMovingAverage alone.
func NewTraffic(history *History, method LinkMethod, correction Correction, memory float64) *Traffic {
	correction.Floor = 0
	return &Traffic{history: history, method: method, correction: correction, memory: memory}
}

// Count records a Flow event.
func (t *Traffic) Count(e *model.Event) {
	sums, load := model.At(&t.state.Links, e.Link), Load{float64(e.Flows), float64(e.Bytes)}
	sums.Total = sums.Total.plus(load, 1)
	if e.Minute > sums.AverageAt {
		sums.Average, sums.AverageAt = t.averageAt(sums, e.Minute), e.Minute
	}
	sums.Average = sums.Average.plus(load, (1-t.memory)*math.Pow(t.memory, float64(sums.AverageAt-e.Minute)))
}

func (t *Traffic) averageAt(sums *linkSums, minute int64) Load {
	return Load{}.plus(sums.Average, math.Pow(t.memory, float64(max(0, minute-sums.AverageAt))))
}

// longestLag is the minutes after which a report is no longer awaited: twice the delay of simulated nodes.
// An idle region sends none, and its last busy minute would otherwise be the latest news for good.
const longestLag = 2 * Hour

// reported is the first minute of which nothing is known yet.
func (t *Traffic) reported() int64 { return max(t.history.fpm.end, t.history.Now()-longestLag) }

// Refresh takes in the minutes reported since the last call. It must come before Predict.
func (t *Traffic) Refresh() {
	s, h := &t.state, t.history
	model.At(&s.Links, len(h.topo.Links)-1)
	newDay := s.Day != h.Today()
	if newDay {
		s.Day, s.Through = h.Today(), h.Today().From
	}
	span := Span{s.Through, max(s.Through, min(t.reported(), h.Now()))}
	s.Through = span.To
	for link := range s.Links {
		sums, id := &s.Links[link], topology.LinkID(link)
		if newDay {
			sums.Expected = Load{}
		}
		if t.method == ByFeedback {
			sums.Expected = sums.Expected.plus(h.initialLoad(id, span, &t.correction.Weights), 1)
			sums.Observed = h.fpm.sum(id, Span{s.Day.From, s.Through})
		}
	}
}

// Predict returns a link's load, summed over the minutes of a span to come.
func (t *Traffic) Predict(link topology.LinkID, span Span) Load {
	sums, h := &t.state.Links[link], t.history
	switch t.method {
	case ByMean:
		return Load{}.plus(sums.Total, float64(span.Len())/float64(max(1, t.reported()-h.state.First)))
	case ByMovingAverage:
		return Load{}.plus(t.averageAt(sums, t.reported()-1), float64(span.Len()))
	case ByFeedback:
	}
	initial := h.initialLoad(link, span, &t.correction.Weights)
	correct := func(initial, observed, expected float64) float64 {
		day := Progress{Elapsed: t.state.Through - t.state.Day.From, Observed: observed, Expected: expected, Fresh: expected == 0}
		return t.correction.Apply(initial, span.Len(), day)
	}
	return Load{
		Flows: correct(initial.Flows, sums.Observed.Flows, sums.Expected.Flows),
		Bytes: correct(initial.Bytes, sums.Observed.Bytes, sums.Expected.Bytes),
	}
}

// Persist saves or restores the predictor.
func (t *Traffic) Persist(c *persist.Codec) { persist.Value(c, &t.state) }

// maxTransferMinutes is how far ahead a transfer is followed. The last minute's rate holds after it.
const maxTransferMinutes = 30

// TransferMinutes is the time that size bytes take on a link where a new flow gets its fair share:
// the bandwidth divided by one more than the flows of each minute to come.
func TransferMinutes(size float64, bandwidth int64, flows func(minutesAhead int64) float64) float64 {
	for ahead := int64(0); ; ahead++ {
		share := float64(bandwidth) * 60 / 8 / (flows(ahead) + 1)
		if size <= share || ahead == maxTransferMinutes {
			return float64(ahead) + size/share
		}
		size -= share
	}
}
