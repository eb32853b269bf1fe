package report

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"pgregory.net/rapid"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/browsertest"
)

const (
	terabyte = 1e12
	monday   = 1_767_571_200
	// markup is a legal name for a site.
	markup = `</title</svg<i id="x" &amp; {{.}}`
)

// run has no results yet, and covers two days.
func run(t rapid.TB, sites ...string) *result.Report {
	topo, err := topology.Ring(sites, terabyte)
	if err != nil {
		t.Fatal(err)
	}
	return &result.Report{From: monday, To: monday + 2*86400, Topology: topo}
}

// add makes up a result in which all the miss traffic goes to the first site.
func add(report *result.Report, name string, kind policy.Kind, capacity, dailyMiss float64) {
	site := report.Topology.Sites[1].Name
	r := result.Result{Policy: name, Kind: string(kind), KnowsFuture: kind == policy.Clairvoyant, Capacity: int64(capacity)}
	r.Requests, r.HitRatio, r.MissBytes, r.BottleneckBytes = 100, 0.75, int64(2*dailyMiss), int64(2*dailyMiss)
	r.Load = &result.Load{P95: 2e9, Peak: 3e9, Flows: result.Concurrency{CCDF: []result.Point{{Count: 1, Share: 0.9}, {Count: 8, Share: 0.002}}}}
	r.Timeline = &result.Timeline{Start: monday, Step: 86400, Miss: []float64{dailyMiss * 8 / 86400, dailyMiss * 8 / 86400}}
	r.Sites = []result.Site{{Name: site}}
	r.Links = []result.Link{{From: "origin", To: site, Bytes: r.MissBytes, Bandwidth: 1e10, Load: r.Load}}
	r.Days = []result.Day{{Date: "2026-01-05"}, {Date: "2026-01-06"}}
	r.Days[0].WriteBytes = r.MissBytes / 2
	report.Results = append(report.Results, r)
}

func sweep(t *testing.T, site string) *result.Report {
	report := run(t, site, "v2", "v3")
	for i, capacity := range []float64{terabyte, 2 * terabyte} {
		less := float64(i) * 3 * terabyte
		add(report, "lru", policy.Conventional, capacity, 10*terabyte-less)
		add(report, "belady", policy.Clairvoyant, capacity, 5*terabyte-less)
		add(report, "slru", policy.Conventional, capacity, 8*terabyte-less)
		add(report, "auto", policy.Predictive, capacity, 6*terabyte-less)
		report.Bounds = append(report.Bounds, result.Bound{Capacity: int64(capacity), MissBytes: int64(2 * (4*terabyte - less))})
	}
	return report
}

func TestTheAnswerInPlainWords(t *testing.T) {
	got := compose(sweep(t, "v1")).answer
	want := []string{
		"auto is the best policy: it moves 40.0% less than LRU",
		"With 1 TB at each site, auto moves 6.00 TB a day to the sites. That is 40.0% less than LRU (10.0 TB), and 25.0% less than slru (8.00 TB), " +
			"the best conventional policy of this run. No policy could move less than 4.00 TB, even knowing the future.",
		"Disk: it moves 3.00 TB a day with 2 TB at each site. With 1 TB it moves less than LRU does with 2 TB.",
		"Links: the busiest, from origin to v1, carries 6.00 TB a day. It needs 2.00 Gbps at the 95th percentile and 3.00 Gbps at the peak, out of 10 Gbps.",
	}
	if text := got.Headline + "\n" + strings.Join(got.Sentences, "\n"); text != strings.Join(want, "\n") {
		t.Errorf("got\n%s", text)
	}
}

func TestTheHeadlineClaimsOnlyWhatWasRun(t *testing.T) {
	kinds := map[string]policy.Kind{"lru": policy.Conventional, "auto": policy.Predictive, "pbc": policy.Predictive, "belady": policy.Clairvoyant}
	for want, misses := range map[string]map[string]float64{
		"No policy in this run that can be deployed beats LRU":               {"auto": 5, "lru": 5, "belady": 1},
		"auto is the best policy of this run":                                {"auto": 4, "pbc": 5},
		"auto serves 75.0% of requests from cache":                           {"auto": 4, "belady": 1},
		"Every policy in this run knows the future, so none can be deployed": {"belady": 1},
	} {
		report := run(t, "v1")
		for name, miss := range misses {
			add(report, name, kinds[name], terabyte, miss)
		}
		if got := compose(report).Headline; got != want {
			t.Errorf("%v: got %q, want %q", misses, got, want)
		}
	}
}

func TestAnyRunCanBeDrawn(t *testing.T) {
	amounts := rapid.SampledFrom([]float64{0, 1, 7, 1e6, 3e17})
	rapid.Check(t, func(t *rapid.T) {
		report := run(t, []string{"a", "b", "c"}[:rapid.IntRange(1, 3).Draw(t, "sites")]...)
		report.UnitSizes, report.To = rapid.Bool().Draw(t, "unit sizes"), monday+rapid.SampledFrom([]int64{0, 1, 1e5, 1e10}).Draw(t, "length")
		policies, detailed := rapid.IntRange(1, 7).Draw(t, "policies"), rapid.Bool().Draw(t, "detailed")
		priced := rapid.Bool().Draw(t, "priced")
		for _, capacity := range rapid.SliceOfN(amounts, 1, 2).Draw(t, "capacities") {
			for i := range policies {
				add(report, fmt.Sprint("p", i), policy.Conventional, capacity, amounts.Draw(t, "miss"))
				r := &report.Results[len(report.Results)-1]
				if !detailed {
					r.Load, r.Timeline, r.Days, r.Links[0].Load = nil, nil, r.Days[:1], nil
				}
				if priced {
					r.Money = result.MoneyOf(traffic.Cost{Origin: amounts.Draw(t, "cost")})
				}
			}
		}
		var page bytes.Buffer
		if err := Write(&page, report); err != nil {
			t.Fatal(err)
		}
		for _, sign := range []string{"NaN", "+Inf", "-Inf", "ZgotmplZ", "%!"} {
			if bytes.Contains(page.Bytes(), []byte(sign)) {
				t.Fatalf("the page has %s", sign)
			}
		}
	})
}

func open(t *testing.T, report *result.Report) *browsertest.Tab {
	t.Helper()
	tab := browsertest.Start(t)
	var page bytes.Buffer
	if err := Write(&page, report); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, page.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	tab.Do(chromedp.Navigate("file://" + path))
	return tab
}

func TestInChromium(t *testing.T) {
	report := sweep(t, markup)
	report.Results[2].Policy, report.Results[6].Policy = "<b>slru</b>", "<b>slru</b>"
	tab := open(t, report)
	check := func(expression, want string) {
		t.Helper()
		if got := browsertest.Eval[string](tab, "String("+expression+")"); got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}
	const shown = `[...document.querySelectorAll("[data-figure]")].filter(f => f.querySelector(".plot, .network").getBoundingClientRect().height > 200).map(f => f.dataset.figure)`
	const best = `[...document.querySelectorAll("tr.best")].filter(row => row.offsetHeight).map(row => row.cells[1].innerText)`
	check(`document.querySelector("h1").innerText`, "auto is the best policy: it moves 40.0% less than LRU")
	check(shown, "capacity,traffic,topology,flows,writes")
	check(best, "6.00 TB")
	check(`document.querySelector(".hint").textContent`,
		"1 TB\nbelady (knows the future): 5 TB\nauto: 6 TB\n<b>slru</b>: 8 TB\nlru: 10 TB\nlower bound (knows the future): 4 TB")
	// LRU's one busy link is at the top of the scale, and the other seven are idle.
	check(`[...document.querySelectorAll(".network.half")[1].querySelectorAll(".link")].map(l => l.getAttribute("fill")).sort()`, "#6b0f3a"+strings.Repeat(",#e6e9ee", 7))

	check(`document.querySelector("[data-table=sites] td").textContent`, markup)
	check(`document.querySelectorAll(".site title")[1].textContent.split("\n")[0]`, markup)
	check(`document.querySelectorAll("i, #x, :not(.tiles .card) > b").length`, "0")

	tab.Do(chromedp.Click("nav button:last-of-type"))
	check(shown, "capacity,traffic,topology,flows,writes")
	check(best, "3.00 TB")

	if requests, complaints := tab.Seen(); len(requests) != 1 || len(complaints) > 0 {
		t.Errorf("the page should load itself alone, in silence, but asked for %q and logged %q", requests, complaints)
	}
}
