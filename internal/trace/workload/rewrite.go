package workload

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"example.com/foresite/internal/trace"
)

// rule appends to out the requests that stand for one request. None may be earlier than it.
type rule func(out []trace.Request, request trace.Request) []trace.Request

// rewriter applies a rule to every request of a source, and puts the results back in time order.
type rewriter struct {
	source  trace.Source
	rule    rule
	input   []trace.Request
	pending []trace.Request
	done    bool
}

func rewrite(source trace.Source, rule rule) trace.Source {
	return &rewriter{source: source, rule: rule}
}

func (r *rewriter) Next() ([]trace.Request, error) {
	for !r.done {
		settled, err := r.fill()
		if err != nil {
			return nil, err
		}
		if batch := r.release(settled); len(batch) > 0 {
			return batch, nil
		}
	}
	return nil, io.EOF
}

// fill applies the rule to more of the source. No later result will come before the time it returns.
func (r *rewriter) fill() (settled int64, err error) {
	// Doubling what waits keeps the cost of sorting it again in proportion.
	for enough := 2*len(r.pending) + batchRequests; len(r.pending) < enough; {
		if len(r.input) == 0 {
			if r.input, err = r.source.Next(); errors.Is(err, io.EOF) {
				r.done = true
				return math.MaxInt64, nil
			} else if err != nil {
				return 0, err
			}
			continue
		}
		settled = r.input[0].Time
		r.pending, r.input = r.rule(r.pending, r.input[0]), r.input[1:]
	}
	return settled, nil
}

// release takes the requests up to a time out of those pending.
func (r *rewriter) release(settled int64) []trace.Request {
	type place struct {
		time  int64
		index int
	}
	var due []place
	for i := range r.pending {
		if r.pending[i].Time <= settled {
			due = append(due, place{r.pending[i].Time, i})
		}
	}
	slices.SortFunc(due, func(a, b place) int { return cmp.Or(cmp.Compare(a.time, b.time), a.index-b.index) })
	batch := make([]trace.Request, len(due))
	for i, p := range due {
		batch[i] = r.pending[p.index]
	}
	r.pending = slices.DeleteFunc(r.pending, func(request trace.Request) bool { return request.Time <= settled })
	return batch
}
