package main

import (
	"io"
	"os"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

// remarksOf returns what a command that succeeds writes to standard error.
func remarksOf(t *testing.T, line string) string {
	t.Helper()
	var remarks strings.Builder
	if status := run(t.Context(), strings.Fields(line), &console{out: io.Discard, err: &remarks}); status != exitDone {
		t.Fatalf("%s: status %d: %s", line, status, &remarks)
	}
	return remarks.String()
}

func TestIngestMarksHistoryAndKeepsItsIdentity(t *testing.T) {
	enterFolderOf(t, twoFilms)
	useKafka(t)
	coretest.Equal(t, strings.Contains(remarksOf(t, "ingest --history trace.csv --region metro"), "They are history"), true)
	// The topic has nothing else, so that is what a backtest plays.
	outputOf(t, "", "backtest --region metro --topology net.json --policy lru --decisions out.csv")
	coretest.Equal(t, contentOf(t, "out.csv"), twoFilmsByLRU)

	coretest.Equal(t, strings.Contains(remarksOf(t, "ingest trace.csv --region metro"), "--history rules that out"), true)
	events := strings.Split(strings.TrimSpace(outputOf(t, "", "tail events --exit")), "\n")
	marked, plain := events[0], events[len(events)/2]
	coretest.Equal(t, strings.Contains(marked, `"history":true`) && !strings.Contains(plain, "history"), true)
	outputOf(t, "", "backtest --region metro --topology net.json --policy lru --decisions out.csv")
	coretest.Equal(t, contentOf(t, "out.csv"), twoFilmsByLRU)

	for _, line := range []string{"ingest --history", "ingest --history --follow trace.csv"} {
		coretest.Equal(t, run(t.Context(), strings.Fields(line), &console{out: io.Discard, err: io.Discard}), exitUsage)
	}
}

func TestATopicBacktestOfRequestsPlaysLateHistoryAtItsOwnTimes(t *testing.T) {
	const header, past, live = "time,site,item,size\n", "1000,a,x,60\n2000,b,x,60\n3000,a,y,60\n", "90000,a,x,60\n90010,b,x,60\n"
	enterFolderOf(t, header+past+live)
	useKafka(t)
	coretest.Must(t, os.WriteFile("past.csv", []byte(header+past), 0o600))
	outputOf(t, header+live, "ingest - --region metro")
	outputOf(t, "", "ingest past.csv --region metro")
	const line = "backtest --topology net.json --policy lru --decisions "
	outputOf(t, "", line+"file.csv trace.csv")
	remarks := remarksOf(t, line+"topic.csv --region metro --events requests")
	coretest.Equal(t, contentOf(t, "topic.csv"), contentOf(t, "file.csv"))
	coretest.Equal(t, strings.Contains(remarks, "3 events are history, and are played at their own times"), true)
	coretest.Equal(t, strings.Contains(remarksOf(t, line+"topic.csv --region metro --events requests --to 2500"), "The range has 2 requests"), true)
	coretest.Equal(t, strings.Contains(remarksOf(t, line+"topic.csv --region metro --events all"), "left out of the totals"), true)
}
