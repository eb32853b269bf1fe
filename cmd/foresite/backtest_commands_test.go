package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/testkit/coretest"
)

// Each site has room for one of the two films. A viewer takes 10 bytes a second.
const (
	twoFilms = `time,item,site,size,bitrate,duration
100,x,a,100,80,10
105,y,a,100,80,2
105,x,b,100,80,3
110,y,a,100,80,4
120,y,a,100,80,5
`
	twoSites = `{"origin": "origin", "sites": [{"name": "a", "capacity": "100"}, {"name": "b", "capacity": "100"}],
"links": [{"between": ["origin", "a"], "bandwidth": "1Gbps"}, {"between": ["a", "b"], "bandwidth": "1Gbps"}]}`
	twoFilmsByLRU = `time,op,site,item,path,group
100,fill,a,x,origin>a,
105,stream,a,y,origin>a,
105,fill,b,x,a>b,
110,evict,a,x,,
110,fill,a,y,origin>a,
120,hit,a,y,,
`
)

// enterFolderOf makes the current folder a new one that holds trace.csv and net.json.
func enterFolderOf(t *testing.T, trace string) {
	t.Chdir(t.TempDir())
	coretest.Must(t, os.WriteFile("trace.csv", []byte(trace), 0o600))
	coretest.Must(t, os.WriteFile("net.json", []byte(twoSites), 0o600))
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	coretest.Must(t, err)
	return string(content)
}

func backtestReport(t *testing.T, flags string) (report result.Report) {
	t.Helper()
	coretest.Must(t, json.Unmarshal([]byte(outputOf(t, twoFilms, "backtest - --json "+flags)), &report))
	return report
}

func policiesOf(report result.Report) (names []string) {
	for _, found := range report.Results {
		names = append(names, found.Policy)
	}
	return names
}

func TestBacktestWritesTheLogAndTheTotalsWorkedOutOnPaper(t *testing.T) {
	enterFolderOf(t, twoFilms)
	out := outputOf(t, "", "backtest trace.csv --topology net.json --policy lru --warmup 5s --json --decisions log.csv")
	coretest.Equal(t, contentOf(t, "log.csv"), twoFilmsByLRU)
	var printed struct{ Results []map[string]json.RawMessage }
	coretest.Must(t, json.Unmarshal([]byte(out), &printed))
	for key, want := range map[string]string{
		"policy": `"lru"`, "requests": "4", "hits": "1", "delivered_bytes": "140", "hit_bytes": "50", "miss_bytes": "220",
		"origin_bytes": "120", "write_bytes": "200", "link_bytes": "220", "bottleneck_bytes": "120", "min_link_bytes": "0",
	} {
		if got := string(printed.Results[0][key]); got != want {
			t.Errorf("%s is %s, want %s", key, got, want)
		}
	}
}

func TestBacktestStartsItsLogAgainWhenALateRowIsOutOfOrder(t *testing.T) {
	header, rest, _ := strings.Cut(twoFilms, "100,x,a,100,80,10\n")
	const hits = 30_000 // more than is buffered
	enterFolderOf(t, header+rest+strings.Repeat("200,y,a,100,80,1\n", hits)+"100,x,a,100,80,10\n")
	outputOf(t, "", "backtest trace.csv --topology net.json --policy lru --decisions log.csv")
	if contentOf(t, "log.csv") != twoFilmsByLRU+strings.Repeat("200,hit,a,y,,\n", hits) {
		t.Error("the log is not that of the sorted trace")
	}
}

func TestBacktestListsResultsByCapacityAndThenAsThePoliciesWereGiven(t *testing.T) {
	report := backtestReport(t, "--policy pbc:csf=10,belady,lru:admit=nhit:n=2 --capacity 100%,100 --bound")
	policies := []string{"pbc:csf=10", "belady", "lru:admit=nhit:n=2"}
	coretest.List(t, policiesOf(report), slices.Repeat(policies, 2)...)
	coretest.List(t, []int64{report.Results[2].Capacity, report.Results[3].Capacity, report.Bounds[1].Capacity}, 200, 100, 100)
}

func TestBacktestNeedsNoFlags(t *testing.T) {
	report := backtestReport(t, "")
	coretest.List(t, policiesOf(report), "auto", "lru")
	coretest.Equal(t, report.Results[0].Capacity, 20)
	if out := outputOf(t, "time,item\n1,x\n2,x\n", "backtest -"); !strings.HasPrefix(out, "2 requests at 1 site") {
		t.Errorf("got\n%s", out)
	}
}

func TestRowsWithoutASiteGetOneOfTheirOwnOnTheDefaultRing(t *testing.T) {
	enterFolderOf(t, "time,item,site\n1,x,a\n2,y,\n")
	outputOf(t, "", "backtest trace.csv --policy lru --decisions log.csv")
	coretest.Equal(t, contentOf(t, "log.csv"), "time,op,site,item,path,group\n1,fill,a,x,origin>a,\n2,fill,site,y,origin>site,\n")
}

func TestBacktestCutsSessionsIntoSegments(t *testing.T) {
	enterFolderOf(t, "time,item,site,size,bitrate,duration\n0,x,a,100,80,9\n4,x,a,100,80,1\n")
	outputOf(t, "", "backtest trace.csv --topology net.json --policy lru --segment 4s --decisions log.csv")
	coretest.Equal(t, contentOf(t, "log.csv"), `time,op,site,item,path,group
0,fill,a,x#0,origin>a,
4,fill,a,x#1,origin>a,
4,hit,a,x#0,,
8,fill,a,x#2,origin>a,
`)
}

func TestThePageHasLRUThoughTheResultsHaveOnlyWhatWasAskedFor(t *testing.T) {
	enterFolderOf(t, "")
	coretest.List(t, policiesOf(backtestReport(t, "--policy fifo --capacity 100 --html page.html")), "fifo")
	if !strings.Contains(contentOf(t, "page.html"), ">lru<") {
		t.Error("the page does not list lru")
	}
}

func TestWithAPageTheTerminalGetsItsAnswerAndOnlyTheTablesAskedFor(t *testing.T) {
	enterFolderOf(t, "time,item,size\n1,a,10\n2,b,10\n3,a,10\n4,c,10\n5,b,10\n")
	const line = "backtest trace.csv --policy fifo --capacity 20 --html page.html"
	// c takes the place of a under fifo, and of b under LRU, which then misses once more.
	summary := outputOf(t, "", line)
	coretest.Equal(t, strings.HasPrefix(summary, "fifo is the best policy: it moves 25.0% less than LRU.\n"), true)
	coretest.Equal(t, strings.HasSuffix(summary, " is in page.html\n"), true)
	coretest.Equal(t, strings.Contains(summary, "Hit ratio"), false)
	for flags, want := range map[string]string{"--by site": "by site\n", "--discovery": "both-ways", "--metrics": "P95 rate"} {
		tables, found := strings.CutPrefix(outputOf(t, "", line+" "+flags), summary)
		if !found || !strings.Contains(tables, want) || strings.Contains(tables, "\nlru") {
			t.Errorf("%s: the summary should be followed by %q, for fifo alone:\n%s", flags, want, tables)
		}
	}
	coretest.Equal(t, outputOf(t, "", line+" --json"), outputOf(t, "", "backtest trace.csv --policy fifo --capacity 20 --metrics --bound --json"))
}

func TestBacktestAddsTheTablesAskedFor(t *testing.T) {
	out := outputOf(t, twoFilms, "backtest - --policy lru --by day,site,link --discovery")
	for _, part := range []string{"P95 rate", "by day\n", "by site\n", "by link\n", "both-ways"} {
		if !strings.Contains(out, part) {
			t.Errorf("%q is missing from\n%s", part, out)
		}
	}
}

func TestBacktestWarnsOfAWarmUpThatCoversTheTrace(t *testing.T) {
	enterFolderOf(t, twoFilms)
	status, _, errs := pipeThrough(t, "", "backtest trace.csv --warmup 7d --by day --discovery --html page.html")
	if status != exitDone || !strings.Contains(errs, "covers the whole trace") {
		t.Errorf("status %d with %s", status, errs)
	}
}

func TestBacktestRefusalsLeaveFilesAsTheyWere(t *testing.T) {
	enterFolderOf(t, twoFilms+"130,y,c,100,,\n")
	coretest.Must(t, os.WriteFile("old.csv", []byte("kept"), 0o600))
	for _, c := range []struct {
		flags, cause string
		status       int
	}{
		{"", "name a file", exitUsage},
		{"trace.csv --policy mru", `unknown policy "mru"`, exitUsage},
		{"trace.csv --policy pbc:cfs=1", "cfs", exitUsage},
		{"trace.csv --capacity 4XB", "--capacity", exitUsage},
		{"trace.csv --warmup=-1h", "--warmup", exitUsage},
		{"trace.csv --warmup 7", "168h or 7d", exitUsage},
		{"trace.csv --segment 1500ms", "--segment", exitUsage},
		{"trace.csv --by week", "--by", exitUsage},
		{"trace.csv --peak-hours 7", "--peak-hours", exitUsage},
		{"trace.csv --capacity " + strings.Repeat("1,", maxRuns) + "1", "limit", exitUsage},
		{"trace.csv --policy lru,fifo --decisions old.csv", "one policy", exitUsage},
		{"trace.csv --decisions trace.csv", "also an input", exitUsage},
		{"trace.csv --topology net.json --html net.json", "also an input", exitUsage},
		{"trace.csv --decisions old.csv --html ./old.csv", "same file", exitUsage},
		{"trace.csv --decisions missing/log.csv", "cannot write", exitFailed},
		{"trace.csv --topology missing.json", "missing.json", exitFailed},
		{"trace.csv --topology net.json --decisions old.csv", `trace.csv: line 7: unknown site "c"`, exitFailed},
		{"trace.csv --segment 5m --html old.csv", "trace.csv: line 7: segments need a bitrate", exitFailed},
	} {
		if status, out, errs := pipeThrough(t, "", "backtest "+c.flags); status != c.status || out != "" || !strings.Contains(errs, c.cause) {
			t.Errorf("%.60s: status %d with %q and %q", c.flags, status, out, errs)
		}
	}
	left, _ := filepath.Glob("*")
	coretest.List(t, left, "net.json", "old.csv", "trace.csv")
	coretest.Equal(t, contentOf(t, "old.csv"), "kept")
}
