package policy_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs"
)

// decide runs a script through the engine of the backtest.
func decide(text string, s *script) []model.Decision {
	spec := must(backtest.ParsePolicy(text))
	for i := range s.events {
		spec.Study(&s.events[i])
	}
	return engine.New(spec, s.topo, engine.Options{}).Step(s.events, nil, nil)
}

func totals(s *script, decisions []model.Decision, warmup time.Duration) traffic.Totals {
	ledger := traffic.NewLedger(s.topo, warmup)
	ledger.Add(decisions, s.viewings)
	return traffic.Sum(s.topo, ledger.Days()).Totals(s.topo)
}

func writeFile(t *testing.T, name string, write func(*os.File) error) string {
	t.Helper()
	file := must(os.Create(filepath.Join(t.TempDir(), name)))
	if err := errors.Join(write(file), file.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func buildReferee(t *testing.T) string {
	t.Helper()
	referee := filepath.Join(t.TempDir(), "referee")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", referee, checkout.Shared(t, "tools/referee.go")).CombinedOutput(); err != nil {
		t.Fatalf("building the referee: %v\n%s", err, out)
	}
	return referee
}

func checkWithReferee(t *testing.T, referee, text string, s setup) {
	t.Helper()
	const warmup = 6 * time.Hour
	script := s.script()
	decisions := decide(text, script)
	ours := totals(script, decisions, warmup)
	out, err := exec.CommandContext(t.Context(), referee, "-warmup", warmup.String(), "-segment", s.segment.String(),
		"-trace", writeFile(t, "trace.csv", func(f *os.File) error {
			return trace.WriteCSV(f, trace.FromSlice(s.rows), trace.Columns{}, new(csvcell.Writer))
		}),
		"-topology", writeFile(t, "topology.json", func(f *os.File) error { return json.NewEncoder(f).Encode(s.topo.Spec()) }),
		"-decisions", writeFile(t, "decisions.csv", func(f *os.File) error {
			log := traffic.NewLog(f, s.topo, nil)
			return errors.Join(log.Write(decisions, script.catalog.Names()), log.Flush())
		}),
	).CombinedOutput()
	theirs := traffic.Totals{Counts: traffic.Counts{Writes: ours.Writes}} // the referee does not count these
	if err = errors.Join(err, json.Unmarshal(out, &theirs)); err != nil {
		t.Fatalf("%s: %v\n%s", s.name, err, out)
	}
	if ours != theirs {
		t.Errorf("%s:\n   ours %+v\nreferee %+v", s.name, ours, theirs)
	}
}

func TestTheRefereeAcceptsEveryPolicyAndAgreesOnTheTotals(t *testing.T) {
	referee := buildReferee(t)
	forEachPolicy(t, func(t *testing.T, text string) {
		for _, s := range setups() {
			checkWithReferee(t, referee, text, s)
		}
	})
}

func TestTheRefereeAcceptsItemsWhoseSizesChange(t *testing.T) {
	referee := buildReferee(t)
	rows, random := sessions(9, 1500), rand.New(rand.NewPCG(9, 3))
	for i := range rows {
		rows[i].Size = []int64{2, rows[i].Size / 2, rows[i].Size, rows[i].Size}[random.IntN(4)]
		rows[i].Duration *= random.Int64N(3)
		rows[i].Empty = random.IntN(10) == 0
	}
	forEachPolicy(t, func(t *testing.T, text string) {
		s := setup{name: "changing sizes", topo: ring(500_000), rows: rows}
		if text == "spa" || strings.Contains(text, "fill-window") || strings.Contains(text, "pool=") {
			// The referee gives a prefetch the size of its item's last row, which is in the future.
			if len(decide(text, s.script())) < len(rows) {
				t.Error("not every request was served")
			}
			return
		}
		checkWithReferee(t, referee, text, s)
	})
}

// The figures are libCacheSim's, and for belady the offline optimum.
func TestReferenceMissRatiosOnMovieTweetings(t *testing.T) {
	rows := readTrace(t, checkout.Shared(t, "data/movietweetings.csv"))
	const fourPlaces, near = 0.00005, 0.01
	for i, capacity := range []int64{100, 500} {
		script := newScript(ring(capacity), rows, 0)
		for _, c := range []struct {
			policy string
			want   [2]float64
			within float64
		}{
			{"lru", [2]float64{0.6959, 0.4811}, fourPlaces},
			{"fifo", [2]float64{0.7335, 0.5267}, fourPlaces},
			{"slru", [2]float64{0.5998, 0.4199}, fourPlaces},
			{"arc", [2]float64{0.5936, 0.4162}, fourPlaces},
			{"sieve", [2]float64{0.5996, 0.4224}, fourPlaces},
			{"lfuda", [2]float64{0.6068, 0.4184}, near},
			{"s3fifo", [2]float64{0.5856, 0.4101}, near},
			{"belady", [2]float64{0.4819, 0.3005}, fourPlaces},
		} {
			sum := totals(script, decide(c.policy, script), 0)
			if got := 1 - traffic.Ratio(sum.Hits, sum.Requests); math.Abs(got-c.want[i]) > c.within {
				t.Errorf("%s with %d items: miss ratio %.5f, want %.4f", c.policy, capacity, got, c.want[i])
			}
		}
	}
}

func readTrace(t *testing.T, path string) (rows []trace.Request) {
	t.Helper()
	in := must(logs.Open([]string{path}, logs.Options{}))
	defer func() { _ = in.Close() }()
	if err := in.Scan(t.Context(), func(source trace.Source) (err error) {
		rows, err = trace.ReadAll(source)
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return rows
}
