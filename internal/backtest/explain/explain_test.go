package explain

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

func configOf(t *testing.T, name string, topo *topology.Topology) backtest.Config {
	t.Helper()
	spec, err := policy.Parse(name)
	coretest.Must(t, err)
	return backtest.Config{Topologies: []*topology.Topology{topo}, Policies: []policy.Spec{spec}}
}

func ask(t *testing.T, config backtest.Config, q Question, requests ...trace.Request) *Answer {
	t.Helper()
	answer, err := Run(t.Context(), &replay.Recording{Requests: requests}, config, q)
	coretest.Must(t, err)
	return answer
}

// oneSite has room for 100 bytes at the site a.
func oneSite(t *testing.T, policy string) backtest.Config {
	t.Helper()
	topo, err := topology.Ring([]string{"a"}, 100)
	coretest.Must(t, err)
	return configOf(t, policy, topo)
}

func request(second int64, item string, size int64) trace.Request {
	return trace.Request{Time: second, Site: "a", Item: item, Size: size}
}

func causesOf(a *Answer) (found []string) {
	for _, d := range a.Decisions {
		found = append(found, fmt.Sprint(d.Time, " ", d.Op, " ", d.Cause))
	}
	return found
}

// Without decay a rank is the logarithm of the requests so far: y needs a third to outrank x's two.
var contested = []trace.Request{
	request(60, "x", 100), request(120, "x", 100), request(180, "y", 100), request(240, "y", 100), request(300, "y", 100),
}

func TestAStoryWorkedOutOnPaper(t *testing.T) {
	var text strings.Builder
	coretest.Must(t, ask(t, oneSite(t, "decay:b=0"), Question{Item: "y", Last: 2}, contested...).WriteText(&text))
	_, story, _ := strings.Cut(text.String(), "Decisions")
	coretest.Equal(t, story, `  1 fill, 2 stream
Held at    a, when the history ends

The last 2 follow. --last 0 adds the 1 before them.

1970-01-01T00:04:00Z  stream at a, by origin>a
  why       it does not outrank every copy that it would displace
  test      its rank (0.693) is not above that of what it would displace (0.693)
  against   x (100 B, worth 0.693)

1970-01-01T00:05:00Z  fill at a, by origin>a
  why       it passed the policy's tests
  test      its rank (1.1) is above that of what it would displace (0.693)
  evicted   x (100 B, worth 0.693)
`)
}

func TestAnEvictionNamesTheNewcomerAndTheCopysLife(t *testing.T) {
	answer := ask(t, oneSite(t, "decay:b=0"), Question{Item: "x", Ops: []string{"evict"}}, contested...)
	coretest.List(t, causesOf(answer), "300 evict displaced")
	d := answer.Decisions[0]
	coretest.Equal(t, *d.Newcomer, Newcomer{Item: "y", Size: 100})
	coretest.Near(t, float64(*d.Copy.Worth), math.Ln2)
	coretest.Near(t, float64(d.Tests[0].Value), math.Log(3))
	coretest.List(t, []int64{d.Copy.Stored, d.Copy.LastUsed, int64(d.Copy.Hits)}, 60, 120, 1)
	coretest.List(t, answer.HeldAt)
}

func TestCausesThatAreNotThePolicys(t *testing.T) {
	watched := request(2, "other", 60)
	watched.Bitrate, watched.Duration = 8, 10
	coretest.List(t, causesOf(ask(t, oneSite(t, "lru"), Question{Item: "x"}, request(1, "x", 101), watched, request(3, "x", 50), request(12, "x", 50))),
		"1 stream too-large", "3 stream all-locked", "12 fill wanted")
	coretest.List(t, causesOf(ask(t, oneSite(t, "lru:admit=nhit"), Question{Item: "x"}, request(1, "x", 50), request(2, "x", 50))),
		"1 stream not-admitted", "2 fill wanted")
}

func TestAMidTierCacheSaysWhyItPassedOrGaveUpACopy(t *testing.T) {
	topo := coretest.NewRegion(t, coretest.Spec(100, "origin-mid-a")).Topo
	requests := []trace.Request{request(1, "x", 50), request(2, "x", 50)}
	coretest.List(t, causesOf(ask(t, configOf(t, "lru:admit=mcd", topo), Question{Item: "x", Site: "mid"}, requests...)),
		"1 prefetch wanted", "2 evict moved-down")
	coretest.List(t, causesOf(ask(t, configOf(t, "lru:admit=nhit", topo), Question{Item: "x", Site: "mid"}, requests...)),
		"1 pass not-admitted", "2 prefetch wanted")
}

func TestATitleStandsForItsSegments(t *testing.T) {
	config, film := oneSite(t, "lru"), request(0, "film", 30)
	config.Segment, film.Bitrate, film.Duration = 10*time.Second, 8, 30
	answer := ask(t, config, Question{Item: "film", Since: time.Unix(10, 0)}, film)
	coretest.List(t, causesOf(answer), "10 fill wanted", "20 fill wanted")
	coretest.Equal(t, answer.Decisions[1].Item, "film#2")
	coretest.List(t, causesOf(ask(t, config, Question{Item: "film#1"}, film)), "10 fill wanted")
	coretest.List(t, causesOf(ask(t, config, Question{Item: "film", Until: time.Unix(10, 0)}, film)), "0 fill wanted")
}

func TestNamesStayOnTheirLine(t *testing.T) {
	var text strings.Builder
	coretest.Must(t, ask(t, oneSite(t, "lru"), Question{Item: "x"}, request(1, "x", 100), request(2, "\x1b[2J\ny", 100)).WriteText(&text))
	if !strings.Contains(text.String(), `when "\x1b[2J\ny" needed room`) || strings.Contains(text.String(), "\x1b") {
		t.Errorf("got %q", text.String())
	}
}

func TestEveryPolicyIsExplainedAsItDecides(t *testing.T) {
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 1, Days: 3, Sites: 2, Items: 60, PerDay: 400}).Source)
	coretest.Must(t, err)
	history := &replay.Recording{Requests: requests}
	topologies, err := backtest.Topologies(t.Context(), history, nil, nil)
	coretest.Must(t, err)
	names := []string{"auto:objective=links", "auto:write-budget=0.5:fill-window=2-6"}
	for _, definition := range policy.Table() {
		if definition.Name != "perfect" { // it needs a model's true rates
			names = append(names, definition.Name)
		}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			config := configOf(t, name, topologies[0])
			rows := decisionLog(t, history, config)
			evicted := slices.IndexFunc(rows, func(row []string) bool { return row[1] == "evict" })
			item := rows[max(evicted, 1)][3]
			var want, got []string
			for _, row := range rows {
				if row[3] == item && row[1] != "hit" {
					want = append(want, strings.Join(row[:5], ","))
				}
			}
			answer := ask(t, config, Question{Item: item}, requests...)
			for _, d := range answer.Decisions {
				got = append(got, fmt.Sprintf("%d,%s,%s,%s,%s", d.Time, d.Op, d.Site, d.Item, d.Path))
				checkGrounds(t, d, strings.HasPrefix(name, "auto"))
			}
			coretest.List(t, got, want...)
			coretest.Must(t, answer.WriteJSON(io.Discard))
		})
	}
}

func decisionLog(t *testing.T, history backtest.History, config backtest.Config) [][]string {
	t.Helper()
	var log bytes.Buffer
	config.Decisions = func() (io.Writer, error) { return &log, nil }
	_, err := backtest.Run(t.Context(), history, config)
	coretest.Must(t, err)
	rows, err := csv.NewReader(&log).ReadAll()
	coretest.Must(t, err)
	return rows
}

// checkGrounds holds a decision against the comparisons given for it.
func checkGrounds(t *testing.T, d Decision, isAuto bool) {
	t.Helper()
	failed := slices.ContainsFunc(d.Tests, func(test Test) bool { return !test.Passed })
	if refused := d.Cause == place.Declined; failed != refused && (len(d.Tests) > 0 || isAuto) {
		t.Errorf("the tests do not bear out the %s at %d: %v", d.Op, d.Time, d.Tests)
	}
	for _, test := range d.Tests {
		if test.Passed != (test.Value > test.Bar) {
			t.Errorf("at %d: %v", d.Time, test)
		}
	}
	if isAuto && (d.Outlook == nil || d.Copy != nil && d.Copy.Worth == nil) {
		t.Errorf("the %s at %d lacks a forecast or a worth", d.Op, d.Time)
	}
}

func TestASegmentIsExplainedByItsTitlesForecast(t *testing.T) {
	var requests []trace.Request
	for k := range int64(3) {
		requests = append(requests, trace.Request{Time: coretest.Midnight + 4*k, Site: "a", Item: fmt.Sprintf("/heat/720p/%d.ts", k), Size: 10})
	}
	for item, want := range map[string]int{"/heat": 3, "/heat/720p/2.ts": 1} {
		decisions := ask(t, oneSite(t, "auto"), Question{Item: item}, requests...).Decisions
		coretest.Equal(t, len(decisions), want)
		coretest.Equal(t, decisions[want-1].Outlook.Title, "/heat")
	}
}

func TestEachTransferHasItsCostAndTheyAddUpToTheBacktests(t *testing.T) {
	spec := coretest.Spec(2e12, "origin-m-a", "m-b")
	spec.Currency, spec.OriginPrice, spec.Links[0].Price, spec.Links[1].Price, spec.Sites[0].WritePrice = "EUR", 10, 1, 2, 4
	topo := coretest.NewRegion(t, spec).Topo
	var text strings.Builder
	coretest.Must(t, ask(t, configOf(t, "lru", topo), Question{Item: "x"}, request(60, "x", 5e11)).WriteText(&text))
	for _, want := range []string{"Cost       8.50 EUR (origin 5.00, links 1.50, writes 2.00)\n", "cost      1.00 EUR (links 1.00)\n"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("%q is not in\n%s", want, &text)
		}
	}

	var requests []trace.Request // a title a day, each wanted at both sites, and watched in part
	for hour := range int64(96) {
		for _, site := range []string{"a", "b"} {
			requests = append(requests, trace.Request{Time: coretest.At(0, hour, 0), Site: site, Item: fmt.Sprint("t", hour/24), Size: 1e9, Bitrate: 8e6, Duration: 100})
		}
	}
	for _, name := range []string{"spa", "auto", "lru:pool=hashed"} {
		config, sum := configOf(t, name, topo), 0.0
		for day := range 4 {
			sum += *ask(t, config, Question{Item: fmt.Sprint("t", day), Last: 1}, requests...).Cost
		}
		report, err := backtest.Run(t.Context(), &replay.Recording{Requests: requests}, config)
		coretest.Must(t, err)
		coretest.Near(t, sum, *report.Results[0].Cost)
	}
}
