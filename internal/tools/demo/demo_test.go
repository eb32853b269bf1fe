package demo

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

func resultOf(name string, missBytes, originBytes int64, bill float64) result.Result {
	r := result.Result{Policy: name, Money: result.MoneyOf(traffic.Cost{Origin: bill})}
	r.MissBytes, r.OriginBytes = missBytes, originBytes
	return r
}

func TestTheSearchTunesTheLeadersInEachMeasure(t *testing.T) {
	bytes := map[string]int64{"arc": 90, "arc:admit=nhit:n=5": 80}
	bills := map[string]float64{
		"gdsf:pool=hashed": 7, "gdsf:admit=nhit:n=3:pool=hashed": 6, "gdsf:admit=nhit:n=5:pool=hashed": 6,
		"sieve:pool=hashed": 9, "sieve:admit=nhit:n=8:pool=hashed": 8, "sieve:admit=nhit:n=8:pool=hashed:local=20%": 5,
	}
	ran := map[string]int{}
	field, err := search(func(policies ...string) (results []result.Result, _ error) {
		for _, text := range policies {
			_, err := policy.Parse(text)
			coretest.Must(t, err)
			ran[text]++
			results = append(results, resultOf(text, cmp.Or(bytes[text], 100), 0, cmp.Or(bills[text], 10)))
		}
		return results, nil
	})
	coretest.Must(t, err)
	if len(ran) != len(field) {
		t.Errorf("%d set-ups count as %d: %v", len(ran), len(field), ran)
	}
	if best := slices.MinFunc(field, byBytes).String(); best != "arc:admit=nhit:n=5" {
		t.Errorf("%s moves the fewest bytes", best)
	}
	if best := slices.MinFunc(field, byCost).String(); best != "sieve:admit=nhit:n=8:pool=hashed:local=20%" {
		t.Errorf("%s is the cheapest", best)
	}
}

func TestTheTextGivesLossesAsPlainlyAsSavings(t *testing.T) {
	const month = 30 * 24 * 3600
	outcome := Outcome{
		Report: &result.Report{To: month, Results: []result.Result{resultOf("auto", 60, 50, 0), resultOf("lru", 100, 50, 0), resultOf("arc", 50, 50, 0)}},
		Priced: &result.Report{To: month, Results: []result.Result{resultOf("auto", 70, 20, 3), resultOf("lru", 100, 50, 4), resultOf("fifo", 90, 20, 3)}},

		FewestBytes: "arc", Cheapest: "fifo",
	}
	var text strings.Builder
	coretest.Must(t, outcome.WriteText(&text))
	for _, want := range []string{
		"auto moves 40% less than LRU, and 20% more than the best", "auto costs 25% less than LRU, and as much as the best",
		"Synthetic", "made up", "one saving or the other",
	} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}
}

// The manual repeats the demo's bills by a backtest on this file.
func TestThePricesAreThoseOfTheExample(t *testing.T) {
	example, err := topology.Load(checkout.Path(t, "examples/topologies/suburb-priced.yaml"))
	coretest.Must(t, err)
	spec := example.Spec()
	if spec.Currency != currency || spec.OriginPrice != originPrice || slices.ContainsFunc(spec.Links, func(l topology.LinkSpec) bool { return l.Price != linkPrice }) {
		t.Errorf("the example is %+v", spec)
	}
}
