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
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// logCase is an entry of the shared folder's list. A figure that it leaves out is zero.
type logCase struct {
	File           string
	Flags          []string
	Requests       int64
	Items, Sites   int
	DeliveredBytes int64 `json:"delivered_bytes"`
	MinMissBytes   int64 `json:"min_miss_bytes"`
	MaxMissBytes   int64 `json:"max_miss_bytes"`
}

func (c logCase) check(t *testing.T, folder string) {
	t.Helper()
	status, out, errs := pipeThrough(t, "", "backtest --json", append(c.Flags, filepath.Join(folder, c.File))...)
	var report result.Report
	if status != exitDone || json.Unmarshal([]byte(out), &report) != nil {
		t.Fatalf("%s: status %d: %s", c.File, status, errs)
	}
	differs := func(got, want int64) bool { return want != 0 && got != want }
	for _, r := range report.Results {
		if differs(r.Requests, c.Requests) || differs(r.DeliveredBytes, c.DeliveredBytes) || differs(int64(len(r.Sites)), int64(c.Sites)) ||
			r.MissBytes < c.MinMissBytes || (c.MaxMissBytes > 0 && r.MissBytes > c.MaxMissBytes) {
			t.Errorf("%s: %s has %+v at %d sites, want %+v", c.File, r.Policy, r.Counts, len(r.Sites), c)
		}
	}
	if c.Items > 0 && !strings.Contains(errs, fmt.Sprintf("Items    %d\n", c.Items)) {
		t.Errorf("%s: want %d items in\n%s", c.File, c.Items, errs)
	}
}

func TestTheSharedLogCasesGiveTheirFigures(t *testing.T) {
	list := checkout.Shared(t, "data/log-cases/expected.json")
	var cases []logCase
	coretest.Must(t, json.Unmarshal([]byte(contentOf(t, list)), &cases))
	const start = `--line-format=$remote_addr - $remote_user [$time_local] "$request" $status `
	for file, flags := range map[string][]string{
		"nginx-reqlen-before-bytes.log":   {start + `$request_length $body_bytes_sent "$http_referer" "$http_user_agent"`},
		"nginx-upstatus-before-bytes.log": {start + `$upstream_status $body_bytes_sent ...`},
		"wowza-session-in-name.log":       {"--keep-tokens", `--rewrite=_w\d+=>`},
	} {
		cases = append(cases, logCase{File: file, Flags: flags, Items: 4, DeliveredBytes: 8_601_800})
	}
	for _, c := range cases {
		c.check(t, filepath.Dir(list))
	}
}

// cachedLog is of a cache with room for one of two files of 10 bytes.
const cachedLog = `time,item,size,cache
0,x,10,miss
3600,x,10,hit
7200,y,10,miss
10800,x,10,miss
14400,x,10,hit
`

func TestALogWithACacheStatusIsComparedWithToday(t *testing.T) {
	const want = `5 requests at 1 site over 4h1s.
Traffic is in all.

With 10 B a site, lru moves the same as your cache does today: 30 B against 30 B.

Policy            Capacity  Miss traffic  vs today  vs LRU  Writes  Hit ratio  Byte hits
your cache today                    30 B                                40.0%      40.0%
lru                    2 B          50 B    +66.7%   +0.0%     0 B       0.0%       0.0%
lru                   10 B          30 B     +0.0%   +0.0%    30 B      40.0%      40.0%

Assumed  the capacity 2 B is 10% of the catalog, which is every item asked for (see --capacity)
Assumed  the sites are on a ring, so nothing is said of links or of the origin's share (see --topology)
Assumed  sizes are the logged length for 5 requests
Assumed  a fill moves the whole file, however little of it the viewer takes
Assumed  every policy starts empty, where your cache may have been warm (see --warmup)
Assumed  your cache holds 10 B a site, the size at which LRU misses as many bytes (see --capacity)
`
	coretest.Equal(t, outputOf(t, cachedLog, "backtest - --policy lru"), want)
	// A run on an unsorted trace starts over, and must not count the rows before that twice.
	enterFolderOf(t, "time,item,site,size,cache\n"+strings.Repeat("9,x,a,10,hit\n", 1000)+"1,x,a,10,miss\n")
	if got := outputOf(t, "", "backtest trace.csv --topology net.json --json"); !strings.Contains(got, `"logged":{"hits":1000,"miss_bytes":10,`) {
		t.Errorf("got %s", got)
	}
	for line, part := range map[string]string{
		"backtest - --policy lru --capacity 20":              "With 20 B a site, lru moves 33.3% less than your cache does today",
		"backtest - --policy lru --warmup 2h --json":         `"logged":{"hits":1,"miss_bytes":20,`,
		"replay - --policy lru --capacity logged --json":     `"logged":{"hits":2,"miss_bytes":30,`,
		"backtest - --decisions " + t.TempDir() + "/out.csv": "With 2 B a site, auto moves 66.7% more than",
	} {
		if got := outputOf(t, cachedLog, line); !strings.Contains(got, part) {
			t.Errorf("%s: want %q in\n%s", line, part, got)
		}
	}
}

func TestThePageLeadsWithTodayAndSaysNothingOfInventedLinks(t *testing.T) {
	enterFolderOf(t, strings.ReplaceAll(cachedLog, "y,", "x,"))
	outputOf(t, "", "backtest trace.csv --capacity 20 --policy lru --html out.html")
	page := contentOf(t, "out.html")
	for part, want := range map[string]bool{
		"<h1>lru moves 66.7% less than your cache does today</h1>": true, "What was assumed": true, "there is only one item": true,
		"the busiest": false, "Links under": false, "From the origin": false,
	} {
		if strings.Contains(page, part) != want {
			t.Errorf("the page has %q: %t", part, !want)
		}
	}
}

// ranged has a probe, an empty response, and a file that grows while it is watched.
const ranged = `time,item,site,size,bytes,offset,duration
100,f,a,250,2,0,
101,f,a,250,120,90,
102,f,b,250,0,200,
103,g,a,10,10,,50
104,g,a,20,10,,5
105,g,a,20,20,,5
200,g,a,20,20,,
`

func TestRangesAreDecidedAlikeFromAFileAReplayATopicAndAConversion(t *testing.T) {
	enterFolderOf(t, ranged)
	const flags = "--capacity 300 --policy lru --slice 100"
	checkReplayEqualsBacktest(t, "trace.csv", flags)
	want := outputOf(t, "", "backtest trace.csv --json "+flags)
	coretest.Equal(t, outputOf(t, outputOf(t, "", "convert trace.csv"), "backtest - --json "+flags), want)
	useKafka(t)
	outputOf(t, "", "ingest trace.csv --slice 100")
	coretest.Equal(t, outputOf(t, "", "backtest --json "+flags), want)
}

func TestTheTopologysCacheKeyNamesTheItemsOfLogs(t *testing.T) {
	enterFolderOf(t, "time,site,host,url\n1,a,h1,/s/9f/a.ts?v=1&sig=2\n2,a,h1,/s/77/a.ts?sig=3&v=1\n")
	keyed := strings.Replace(twoSites, "{", `{"cache_key": {"host": true, "keep_query": ["v"], "rewrites": [{"match": "^/s/\\w+", "replace": ""}]},`, 1)
	coretest.Must(t, os.WriteFile("net.json", []byte(keyed), 0o600))
	useKafka(t)
	outputOf(t, "", "ingest trace.csv --topology net.json")
	outputOf(t, "", "backtest trace.csv --topology net.json --decisions out.csv")
	for _, out := range []string{outputOf(t, "", "convert trace.csv --topology net.json"), outputOf(t, "", "tail events --exit"), contentOf(t, "out.csv")} {
		if strings.Count(out, "//h1/a.ts?v=1") != 2 {
			t.Errorf("got\n%s", out)
		}
	}
}

func TestAFormulaIsDefusedOrWarnedOf(t *testing.T) {
	enterFolderOf(t, "time,item\n1,=1+1\n")
	for _, line := range []string{"convert", "generate --scale-users 2", "backtest --decisions out.csv", "replay --decisions out.csv"} {
		for _, flag := range []string{"", "--spreadsheet"} {
			_, out, errs := pipeThrough(t, "", line+" trace.csv "+flag)
			if slices.Contains(strings.Fields(line), "out.csv") {
				out = contentOf(t, "out.csv")
			}
			if safe := flag != ""; strings.Contains(out, ",'=1+1,") != safe || strings.Contains(out, ",=1+1,") == safe || strings.Contains(errs, "--spreadsheet") == safe {
				t.Errorf("%s %s: got\n%s%s", line, flag, out, errs)
			}
		}
	}
}

func TestWrongUsesOfTheFlagsForOwnLogs(t *testing.T) {
	for flags, cause := range map[string]string{
		"--slice 0": "neither a size", "--rewrite a": "REGEXP=>TEXT", "--rewrite (=>": "missing closing", "--line-format main": "--line-format",
		"--line-format $uri --format csv": "can't be used together", "--spreadsheet": "--decisions",
	} {
		if status, _, errs := pipeThrough(t, cachedLog, "backtest - "+flags); status != exitUsage || !strings.Contains(errs, cause) {
			t.Errorf("%s: status %d: %s", flags, status, errs)
		}
	}
}
