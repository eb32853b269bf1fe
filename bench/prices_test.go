//go:build bench

package bench

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

var suburbPrices = coretest.Prices{Origin: 10, Link: 1}

// BenchmarkPricedSuburb allows auto twice the time and memory with prices that it takes without them.
func BenchmarkPricedSuburb(b *testing.B) {
	const rounds = 3
	path := suburbScenario.writeSegments(b, 0)
	priced := suburbPrices.On(b, suburbScenario.ring(b))
	var without, with []expense
	for range rounds { // in turn, so that a busy moment favours none
		spent, _ := backtestOn(b, priced, path, "auto", "--warmup", "96h")
		with, without = append(with, spent), append(without, suburbScenario.backtest(b, path, "auto"))
	}
	b.Logf("%.1f s with prices, %.1f s without", typical(with).seconds, typical(without).seconds)
	holdTo(b, "time/unpriced", typical(with).seconds/typical(without).seconds, 2)
	holdTo(b, "memory/unpriced", typical(with).megabytes/typical(without).megabytes, 2)
}

// BenchmarkReferenceBill holds auto to 7.3 a day, a figure that belongs to the reference generators' suburb.
// It is skipped without them.
func BenchmarkReferenceBill(b *testing.B) {
	script := `go run "$1" -items=1000 -per-day=8000 -days=10 | go run "$2"`
	path := writeOutput(b, script, checkout.Shared(b, "tools/workload.go"), checkout.Shared(b, "tools/players.go"))
	_, report := backtestOn(b, suburbPrices.On(b, suburbScenario.ring(b)), path, "auto", "--warmup", "96h")
	holdTo(b, "cost/day", *report.Results[0].Cost/report.Days(), 7.3)
}

// BenchmarkPeakSuburb has only a peak price. Auto must be 15% below the best conventional set-up, and below itself
// without prices.
func BenchmarkPeakSuburb(b *testing.B) {
	path := suburbScenario.writeSegments(b, 0)
	priced := coretest.Prices{Peak: 1}.On(b, suburbScenario.ring(b))
	var results []result.Result
	others := slices.Concat(conventional(""), []string{"decay:pool=hashed", "decay:pool=hashed:local=0.5"})
	for _, text := range slices.Concat([]string{"auto", "auto:objective=misses"}, others) {
		_, report := backtestOn(b, priced, path, text, "--warmup", "96h")
		results = append(results, report.Results[0])
		fmt.Printf("%s: %.4g a day\n", text, *report.Results[0].Cost/report.Days()) // a benchmark's log is cut at ten lines
	}
	best := slices.MinFunc(results[2:], func(x, y result.Result) int { return cmp.Compare(*x.Cost, *y.Cost) })
	holdTo(b, "auto/unpriced", *results[0].Cost / *results[1].Cost, 1)
	holdTo(b, "auto/"+best.Policy, *results[0].Cost / *best.Cost, 0.85)
}

// BenchmarkTopologies sets auto's bill beside the lowest of every conventional policy, alone and as a pool, on twelve
// sites with a TB from the origin at 1, 10 and 100 times one on a link. It runs every workload model, and must never be more than 1% above.
func BenchmarkTopologies(b *testing.B) {
	const seed = 9 // no constant was chosen on it
	play := func(name string, source trace.Source) inMemory {
		history, err := trace.ReadAll(source)
		coretest.Must(b, err)
		for shape, topo := range coretest.DozenSites(b) {
			b.Run(name+"/"+shape, func(b *testing.B) { compareBills(b, history, topo) })
		}
		return history
	}
	for _, model := range workload.Models() {
		generated, err := coretest.Generate(model.Name, workload.Config{Seed: seed, Sites: 12, Days: 8})
		coretest.Must(b, err)
		titles := play(model.Name, generated.Source)
		if model.Name == "cable" {
			players := workload.Players{Seed: seed, Naming: workload.Folders, Segment: 2 * time.Minute}
			play("segments", players.Apply(trace.FromSlice(titles)))
		}
	}
}

func compareBills(b *testing.B, history inMemory, topo *topology.Topology) {
	capacity, err := backtest.ParseCapacity("3%")
	coretest.Must(b, err)
	sized, err := backtest.Topologies(b.Context(), history, topo, []backtest.Capacity{capacity})
	coretest.Must(b, err)
	run := func(prices coretest.Prices, policies ...string) []result.Result {
		config := backtest.Config{Topologies: []*topology.Topology{prices.On(b, sized[0])}, Policies: parseAll(b, policies), Warmup: 72 * time.Hour}
		report, err := backtest.Run(b.Context(), history, config)
		coretest.Must(b, err)
		return report.Results
	}
	// Their decisions do not depend on prices.
	others := run(coretest.Prices{}, slices.Concat(conventional(""), conventional(":pool=hashed"), conventional(":pool=hashed:local=0.25"))...)
	for _, egress := range []float64{1, 10, 100} {
		prices := coretest.Prices{Origin: egress, Link: 1, Bandwidth: "10Gbps"}
		best := slices.MinFunc(others, func(x, y result.Result) int { return cmp.Compare(prices.ByVolume(x.Totals), prices.ByVolume(y.Totals)) })
		holdTo(b, fmt.Sprintf("%v:auto/%s", egress, best.Policy), prices.ByVolume(run(prices, "auto")[0].Totals)/prices.ByVolume(best.Totals), 1.01)
	}
}

// conventional lists those policies, each with some settings.
func conventional(settings string) (texts []string) {
	for _, definition := range policy.Table() {
		if definition.Kind == policy.Conventional {
			texts = append(texts, definition.Name+settings)
		}
	}
	return texts
}

func parseAll(b *testing.B, texts []string) (specs []policy.Spec) {
	for _, text := range texts {
		spec, err := policy.Parse(text)
		coretest.Must(b, err)
		specs = append(specs, spec)
	}
	return specs
}
