package result_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/discovery"
	"example.com/foresite/internal/backtest/measure"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
)

var update = flag.Bool("update", false, "write the golden JSON of the present version")

// twoRuns is a report on four requests at one site, evenly spread over some seconds. The site has
// room for one item. Lru fills three times, and belady once, with a stream of half an item.
func twoRuns(t *testing.T, size, seconds int64, detailed bool) *result.Report {
	r := coretest.NewRegion(t, coretest.Spec(size, "origin-a"))
	report := result.NewReport(r.Topo, 0, 0)
	for _, run := range [][]string{
		{"lru", "fill x origin>a", "fill y origin>a", "fill x origin>a", "hit x a"},
		{"belady", "fill x origin>a", "stream y origin>a", "hit x a", "hit x a"},
	} {
		ledger := traffic.NewLedger(r.Topo, 0)
		meter := measure.Attach(ledger, r.Topo)
		for i, spelt := range run[1:] {
			r.Now = coretest.Midnight + int64(i)*(seconds-1)/3
			ledger.Add([]model.Decision{r.Decide(spelt, size)}, []model.Viewing{{Delivered: (size + 1) / 2}})
		}
		spec, err := policy.Parse(run[0])
		coretest.Must(t, err)
		found := report.Add(spec, r.Topo, ledger)
		if detailed {
			meter.Finish(found)
		}
	}
	return report
}

func tableOf(t *testing.T, report *result.Report) string {
	var text strings.Builder
	coretest.Must(t, report.WriteTable(&text))
	return text.String()
}

func TestTheTableGivesTrafficPerDayBesideLRUAndMarksWhatKnowsTheFuture(t *testing.T) {
	report := twoRuns(t, 4e12, 2*24*3600, false)
	report.Bounds = []result.Bound{{Capacity: 4e12, MissBytes: 3e12}}
	coretest.Equal(t, tableOf(t, report), `4 requests at 1 site over 2.0 days.
Traffic is per day.

Policy         Capacity  Miss traffic  vs LRU   Origin  Link traffic  Bottleneck   Writes  Hit ratio  Byte hits
lru             4.00 TB       6.00 TB   +0.0%  6.00 TB       6.00 TB     6.00 TB  6.00 TB      25.0%      25.0%
belady *        4.00 TB       3.00 TB  -50.0%  3.00 TB       3.00 TB     3.00 TB  2.00 TB      50.0%      50.0%
lower bound *   4.00 TB       1.50 TB  -75.0%

* Knows the future: a yardstick that cannot be deployed.
`)
}

func TestAShortRunOfUnitSizesCountsItemsInAll(t *testing.T) {
	report := twoRuns(t, 1, 5400, false)
	report.Results, report.WarmupSeconds, report.SegmentSeconds = report.Results[:1], 3600, 300
	coretest.Equal(t, tableOf(t, report), `4 requests at 1 site over 1h30m, after a warm-up of 1h, in segments of 5m.
Every item has size 1, so capacity and traffic count items. Traffic is in all.

Policy  Capacity  Miss traffic  Origin  Link traffic  Bottleneck  Writes  Hit ratio  Byte hits
lru            1             3       3             3           3       3      25.0%      25.0%
`)
}

func TestADaysOverwriteIsWhatItWroteAndTheWholeIsTheDailyMean(t *testing.T) {
	lru := twoRuns(t, 1000, 36*3600, false).Results[0]
	coretest.List(t, []float64{lru.DailyOverwrite, lru.Days[0].DailyOverwrite, lru.Days[1].DailyOverwrite}, 2, 3, 0)
	coretest.List(t, []int64{lru.Days[0].Seconds, lru.Days[1].Seconds}, 24*3600, 12*3600)
}

func TestBreakdownsHaveARowForEachDaySiteOrLink(t *testing.T) {
	report := twoRuns(t, 1000, 2*24*3600, true)
	report.Results = report.Results[:1]
	for by, want := range map[result.Breakdown][]string{
		result.ByDay: {"Day", "2026-01-05", "2026-01-06"}, result.BySite: {"Site", "a"}, result.ByLink: {"Link", "origin>a", "a>origin"},
	} {
		var text strings.Builder
		coretest.Must(t, report.WriteBreakdown(&text, by))
		var labels []string
		for _, line := range strings.Split(strings.TrimSpace(text.String()), "\n")[1:] {
			labels = append(labels, strings.Fields(line)[0])
		}
		coretest.List(t, labels, want...)
	}
}

func TestTheMeanCapacityOfHugeSitesDoesNotOverflow(t *testing.T) {
	topo, err := topology.Ring([]string{"a", "b", "c"}, 1)
	coretest.Must(t, err)
	coretest.Equal(t, result.MeanCapacity(topo.WithCapacity(1<<62+1)), 1<<62+1)
}

func TestTheJSONKeepsItsLayout(t *testing.T) {
	report := twoRuns(t, 1000, 512, true)
	report.Results, report.Bounds = report.Results[1:], []result.Bound{{Capacity: 1000, MissBytes: 1500, KnowsFuture: true}}
	found := &report.Results[0]
	found.UpdateRatio, found.Forecast = new(0.5), &result.Forecast{Requests: 4, Error: 0.25, YesterdayError: 0.5}
	found.Discovery = []discovery.Cost{{Scheme: "central", Lookups: 2, Messages: 4, Hops: 4, WaitHops: 4}}
	var printed, indented bytes.Buffer
	coretest.Must(t, report.WriteJSON(&printed))
	coretest.Must(t, json.Indent(&indented, printed.Bytes(), "", " "))
	path := fmt.Sprintf("testdata/report.v%d.json", result.Version)
	if *update {
		coretest.Must(t, os.WriteFile(path, indented.Bytes(), 0o600))
	}
	golden, err := os.ReadFile(path)
	coretest.Must(t, err)
	coretest.Equal(t, indented.String(), string(golden))
}
