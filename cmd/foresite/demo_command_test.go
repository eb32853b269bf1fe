package main

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/tools/demo"
)

func TestTheDemosJSONBeginsWithThePolicyAndLRUAsABacktestHasThem(t *testing.T) {
	if testing.Short() {
		t.Skip("two weeks of requests take minutes under the race detector")
	}
	var got demo.Outcome
	coretest.Must(t, json.Unmarshal([]byte(outputOf(t, "", "demo", "--whole-titles", "--policy", "s3fifo", "--seed", "2", "--json")), &got))
	sessions := outputOf(t, "", "generate", "--seed", "2")
	check := func(report *result.Report, best string, flags ...string) {
		var want result.Report
		args := append([]string{"-", "--warmup", "168h", "--json", "--policy", "s3fifo,lru," + best}, flags...)
		coretest.Must(t, json.Unmarshal([]byte(outputOf(t, sessions, "backtest", args...)), &want))
		same := func(a, b result.Result) bool {
			return a.Policy == b.Policy && a.Totals == b.Totals && reflect.DeepEqual(a.Money, b.Money)
		}
		if !slices.EqualFunc(report.Results, want.Results, same) || !slices.Contains(got.Field, best) {
			t.Errorf("beside %s the demo has\n%+v\nand a backtest\n%+v", best, report.Results, want.Results)
		}
	}
	check(got.Report, got.FewestBytes)
	check(got.Priced, got.Cheapest, "--topology", checkout.Path(t, "examples/topologies/suburb-priced.yaml"), "--capacity", "10%")
}
