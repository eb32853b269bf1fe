package policy_test

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/bound"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/trace"
)

// setup is one of the worlds that every policy is put in.
type setup struct {
	name    string
	seed    uint64
	topo    *topology.Topology
	segment time.Duration
	rows    []trace.Request
}

func (s setup) script() *script { return newScript(s.topo, s.rows, s.segment) }

// setups crosses a ring and a tree with whole titles and segments. The sites hold from one title to a
// dozen. FORESITE_TEST_ROUNDS asks for more traces than the usual one each.
func setups() []setup {
	rounds, _ := strconv.Atoi(os.Getenv("FORESITE_TEST_ROUNDS"))
	var all []setup
	for seed := range uint64(4 * max(1, rounds)) {
		capacity := []int64{500_000, 300_000, 120_000, 900_000, 250_000}[seed%5]
		s := setup{name: "ring", seed: seed, topo: ring(capacity), rows: sessions(seed, 300)}
		if seed&1 != 0 {
			s.name, s.topo = "tree", tree(capacity)
		}
		if seed&2 != 0 {
			s.segment = 5 * time.Minute
		}
		s.name = fmt.Sprintf("%s, segment %v, seed %d", s.name, s.segment, seed)
		all = append(all, s)
	}
	return all
}

func sameOutcomes(t *testing.T, what string, got, want []outcome) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		a, b := got[i], want[i]
		if a.Time != b.Time || a.Op != b.Op || a.Site != b.Site || a.name != b.name || a.Group != b.Group || a.Sequence != b.Sequence ||
			(a.Path != nil && a.Path.Text != b.Path.Text) {
			t.Fatalf("%s: decision %d is\n%v, want\n%v", what, i, a, b)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d decisions, want %d", what, len(got), len(want))
	}
}

func TestEveryDecisionIsLegalAndNoPolicyBeatsTheBound(t *testing.T) {
	all, bounds := setups(), map[string]int64{}
	for _, s := range all {
		recorder := bound.NewRecorder(0)
		recorder.Observe(s.script().events)
		bounds[s.name] = must(recorder.Finish().MissBytes(t.Context(), s.topo))
	}
	forEachPolicy(t, func(t *testing.T, text string) {
		evictions := 0
		for _, s := range all {
			script := s.script()
			outcomes := newRig(text, script).play(nil)
			if err := checkLegal(script, outcomes); err != nil {
				t.Fatalf("%s: %v", s.name, err)
			}
			ledger, viewings := traffic.NewLedger(s.topo, 0), script.viewings
			for _, o := range outcomes {
				viewings = ledger.Add([]model.Decision{o.Decision}, viewings)
				if o.Op == model.Evict {
					evictions++
				}
			}
			if got, least := traffic.Sum(s.topo, ledger.Days()).Totals(s.topo).MissBytes, bounds[s.name]; got < least || least == 0 {
				t.Errorf("%s: %d bytes of misses against a bound of %d", s.name, got, least)
			}
		}
		if evictions == 0 {
			t.Error("nothing was ever evicted, so the traces test little")
		}
	})
}

func TestCuttingATraceChangesNoEarlierDecision(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, text string) {
		if must(backtest.ParsePolicy(text)).KnowsFuture() {
			return
		}
		for _, s := range setups() {
			checkCut(t, text, s)
		}
	})
}

func checkCut(t *testing.T, text string, s setup) {
	t.Helper()
	whole := newRig(text, s.script()).play(nil)
	at := len(s.rows) * int(5+s.seed%4) / 9
	cut := s.rows[at].Time
	// Nor may it matter how long the sessions that are open at the cut go on.
	s.rows = slices.Clone(s.rows[:at])
	for i := range s.rows {
		s.rows[i].Duration = min(s.rows[i].Duration, cut+1-s.rows[i].Time)
	}
	later := func(o outcome) bool { return o.Time >= cut }
	last := s.rows[at-1]
	last.Time = cut // keeps the clock running up to the cut
	s.rows = append(s.rows, last)
	sameOutcomes(t, s.name, slices.DeleteFunc(newRig(text, s.script()).play(nil), later), slices.DeleteFunc(whole, later))
}

// These three share their reference run, which is most of their cost.
func TestOperatorsRestartsAndSweeps(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, text string) {
		for _, s := range setups() {
			checkRestartsAndSweeps(t, text, s, s.script().withOperator(s.seed))
		}
	})
}

func checkRestartsAndSweeps(t *testing.T, text string, s setup, script *script) {
	t.Helper()
	want := newRig(text, script).play(nil)
	if err := checkLegal(script, want); err != nil {
		t.Fatalf("%s: %v", s.name, err)
	}

	restarted := newRig(text, script)
	sameOutcomes(t, s.name+", restarted", restarted.play(func(step int) {
		if step%(len(script.events)/3+1) == int(s.seed) {
			restarted.restore(restarted.save())
		}
	}), want)

	swept := newRig(text, script)
	for i := range titles {
		swept.own.Intern(titleName(titles - 1 - i))
	}
	sameOutcomes(t, s.name+", swept and renumbered", swept.play(func(step int) {
		if step%17 == 16 {
			swept.sweep()
			swept.own.Intern(fmt.Sprint("stranger", step))
		}
	}), want)
}

func TestTheJudgeRefusesIllegalDecisions(t *testing.T) {
	script := newScript(network(2, "origin-v1"), []trace.Request{
		{Time: 1, Item: "a", Size: 1, Duration: 9}, {Time: 2, Item: "b", Size: 1}, {Time: 3, Item: "c", Size: 1},
	}, 0)
	legal := newRig("lru", script).play(nil) // fill a, fill b, evict b, fill c
	for name, spoil := range map[string]func(o []outcome) []outcome{
		"evicts what is watched": func(o []outcome) []outcome { o[2].name = "a"; return o },
		"overfills":              func(o []outcome) []outcome { return slices.Delete(o, 2, 3) },
		"hits without a copy":    func(o []outcome) []outcome { o[3].Op = model.Hit; return o },
		"serves nobody":          func(o []outcome) []outcome { return o[:3] },
	} {
		if checkLegal(script, spoil(slices.Clone(legal))) == nil {
			t.Errorf("a run that %s passes", name)
		}
	}
}
