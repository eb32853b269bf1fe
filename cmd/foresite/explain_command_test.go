package main

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/explain"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/testkit/coretest"
)

func TestExplainGivesTheGroundsOfTheDecisionLog(t *testing.T) {
	enterFolderOf(t, twoFilms)
	var answer explain.Answer
	out := outputOf(t, "", "explain trace.csv --topology net.json --policy lru --item y --site a --json")
	coretest.Must(t, json.Unmarshal([]byte(out), &answer))
	coretest.Equal(t, len(answer.Decisions), 2)
	coretest.Equal(t, answer.Decisions[0].Cause, place.AllLocked)
	coretest.List(t, answer.Decisions[1].Evicted, explain.Rival{Item: "x", Size: 100})
	coretest.Equal(t, answer.Counts["hit"], 1)

	out = outputOf(t, twoFilms, "explain - --capacity 100 --item x")
	for _, want := range []string{"Policy     auto", "forecast  requests in", "penalty"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in\n%s", want, out)
		}
	}
}

func TestExplainRefusals(t *testing.T) {
	for _, c := range []struct {
		flags, message string
		status         int
	}{
		{"", "--item", exitUsage},
		{"--item x --policy lru,auto", "one policy", exitUsage},
		{"--item x --since 9 --until 9", "--until must be after", exitUsage},
		{"--item x --last=-1", "--last", exitUsage},
		{"--item x --op drop", "--op", exitUsage},
		{"--item X", `never names the item "X"; it has ["x"]`, exitFailed},
		{"--item x --at-site origin", `no cache site "origin"`, exitFailed},
	} {
		if status, out, errs := pipeThrough(t, twoFilms, "explain - "+c.flags); status != c.status || out != "" || !strings.Contains(errs, c.message) {
			t.Errorf("%s: status %d with %q and %q", c.flags, status, out, errs)
		}
	}
}
