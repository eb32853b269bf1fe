//go:build bench

package bench

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// BenchmarkShapes sets auto's miss traffic beside that of the best conventional policy, on every
// synthetic workload, from tiny caches to huge ones. It must never be more than 1% above.
func BenchmarkShapes(b *testing.B) {
	const worstRatio = 1.01
	config := backtest.Config{Policies: parseAll(b, append([]string{"auto"}, conventional("")...))}
	for _, model := range workload.Models() {
		b.Run(model.Name, func(b *testing.B) {
			generated, err := coretest.Generate(model.Name, workload.Config{Seed: 2})
			coretest.Must(b, err)
			requests, err := trace.ReadAll(generated.Source)
			coretest.Must(b, err)
			for share := range strings.SplitSeq("0.1%,1%,10%,40%", ",") {
				capacity, err := backtest.ParseCapacity(share)
				coretest.Must(b, err)
				config.Topologies, err = backtest.Topologies(b.Context(), inMemory(requests), nil, []backtest.Capacity{capacity})
				coretest.Must(b, err)
				report, err := backtest.Run(b.Context(), inMemory(requests), config)
				coretest.Must(b, err)
				best := slices.MinFunc(report.Results[1:], func(x, y result.Result) int { return cmp.Compare(x.MissBytes, y.MissBytes) })
				ratio := float64(report.Results[0].MissBytes) / float64(best.MissBytes)
				b.ReportMetric(ratio, share+":auto/"+best.Policy)
				if ratio > worstRatio {
					b.Errorf("with %s of the catalog, auto moves %.3f of the bytes of %s", share, ratio, best.Policy)
				}
			}
		})
	}
}

type inMemory []trace.Request

func (m inMemory) Scan(_ context.Context, play func(trace.Source) error) error {
	return play(trace.FromSlice(m))
}

func (inMemory) Progress() float64 { return 0 }
