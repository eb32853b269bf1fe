package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/testkit/coretest"
)

// pricedTopology writes a ring of the sites v1 to v4 with every kind of price.
func pricedTopology(t *testing.T) string {
	t.Helper()
	spec := coretest.Spec(20e9, "origin-v1-v2-v3-v4-origin")
	spec.Currency, spec.OriginPrice, spec.Sites[0].WritePrice = "EUR", 10, 2
	for i := range spec.Links {
		spec.Links[i].Bandwidth, spec.Links[i].Price, spec.Links[i].PeakPrice = "1Gbps", 1, float64((i+1)%2)
	}
	text, err := json.Marshal(spec)
	coretest.Must(t, err)
	path := filepath.Join(t.TempDir(), "priced.json")
	coretest.Must(t, os.WriteFile(path, text, 0o600))
	return path
}

func TestReplayCostsWhatTheBacktestDoes(t *testing.T) {
	trace, topology := smallCableTrace(t, "--days 3 --items 150 --per-day 400"), pricedTopology(t)
	for _, name := range []string{"auto", "spa", "decay:pool=hashed:local=0.2"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			flags := "--warmup 24h --policy " + name
			wantLog, want := decisionsOf(t, "backtest "+flags, trace, "--topology", topology)
			gotLog, got := decisionsOf(t, "replay "+flags, trace, "--topology", topology)
			coretest.Equal(t, slices.Equal(gotLog, wantLog), true)
			coretest.Equal(t, *got.Cost, *want.Cost)
			coretest.List(t, got.BilledRates, want.BilledRates...)
			coretest.Equal(t, want.Parts.Peak > 0, true)
		})
	}
}

func TestTheCostFollowsFromTheTotalsAndTheLinksRates(t *testing.T) {
	trace := smallCableTrace(t, "--days 3 --items 150 --per-day 400")
	var plain, detailed result.Report
	for flag, report := range map[string]*result.Report{"": &plain, "--metrics": &detailed} {
		coretest.Must(t, json.Unmarshal([]byte(outputOf(t, "", "backtest --json --warmup 24h --policy tinylfu "+flag, trace, "--topology", pricedTopology(t))), report))
	}
	r := detailed.Results[0]
	want := float64(10*r.OriginBytes+r.LinkBytes+2*r.Sites[0].WriteBytes) / 1e12
	for id := 0; id < len(r.Links); id += 4 {
		want += max(r.Links[id].Load.P95, r.Links[id+1].Load.P95) / 1e6 * detailed.Days() / 30
	}
	coretest.Near(t, *r.Cost, want)
	coretest.Equal(t, *plain.Results[0].Cost, *r.Cost)
	var days float64
	for _, day := range r.Days {
		days += *day.Cost
	}
	coretest.Near(t, days, want)
	coretest.Equal(t, strings.Contains(outputOf(t, "", "backtest --json --metrics", trace), "cost"), false)
}

func TestTheLivePagesBillKeepsUpWithABurstOfHistory(t *testing.T) {
	up := startUp(t, "--topology", pricedTopology(t), "--policy", "lru")
	for n := range int64(4) { // a TB from the origin every two hours
		up.call("POST", "/v1/events", fmt.Sprintf(`{"time":%d,"site":"v1","item":"a","size":1000000000000}`, coretest.At(0, 2*n, 0)))
	}
	up.call("POST", "/v1/events", fmt.Sprintf(`{"kind":"tick","time":%d}`, coretest.At(0, 7, 0))) // bears out the last leap
	up.await("/v1/status", `"origin":40,`)
}

func TestThePageOfAPricedRegionSetsAutoBesidePoolsAndMoreDisk(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.html")
	summary := outputOf(t, "", "backtest", smallCableTrace(t, "--days 2 --items 100 --per-day 200"), "--topology", pricedTopology(t), "--html", page)
	if !strings.HasPrefix(summary, "auto would cost ") || !strings.Contains(summary, "\nToday: ") || strings.Count(summary, "\n") > 10 {
		t.Errorf("the summary is\n%s", summary)
	}
	for _, want := range []string{"<h1>auto would cost ", ">decay:pool=hashed<", ">s3fifo:pool=hashed:local=0.25<", ">20 GB to 25 GB<"} {
		if !strings.Contains(contentOf(t, page), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}
