package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/testkit/coretest"
)

func model() *kong.Node { return newParser(new(commandLine), new(console), nil).Model.Node }

// completions gives the kind and the words that are offered at the end of a line.
func completions(t *testing.T, line string) (words []string) {
	t.Helper()
	for answer := range strings.Lines(outputOf(t, "", "__complete", strings.Split(line, " ")...)) {
		words = append(words, strings.Fields(answer)[0])
	}
	return words
}

func TestCompletionOffersWhatMayComeNext(t *testing.T) {
	for line, want := range map[string]string{
		"ba":                              "words backtest",
		"--log-level warn ba":             "words backtest",
		"--log-level=warn ba":             "words backtest",
		"--vers":                          "words --version",
		"help ro":                         "words router",
		"completion ":                     "words bash zsh fish",
		"completion bash --log-l":         "words --log-level",
		"backtest --warm":                 "words --warmup",
		"backtest --warmup ":              "words",
		"backtest --log-format ":          "words auto json text",
		"backtest --log-format=j":         "words --log-format=json",
		"backtest --by day,s":             "words day,site",
		"backtest --policy=lru:n=2,s3":    "words --policy=lru:n=2,s3fifo",
		"up --policy lru,s3":              "words",
		"backtest --format hap":           "words haproxy",
		"backtest ":                       "files",
		"backtest --json a.log b":         "files",
		"backtest -- --warm":              "files",
		"backtest --topology=":            "files",
		"backtest --to ":                  "words",
		"convert --to o":                  "words oracleGeneral",
		"node --dir ":                     "folders",
		"up --data=a":                     "folders",
		"generate --model cab":            "words cable",
		"tail -n 5 dead":                  "words dead-letters",
		"tail events dead":                "words",
		"version ":                        "words --help --log-level --log-format --version --json",
		"nothing --":                      "words",
		"backtest --nothing=":             "words",
		"ingest --kafka-sasl scram-sha-5": "words scram-sha-512",
	} {
		if got := strings.Join(completions(t, line), " "); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
	coretest.Equal(t, len(completions(t, "")), 1+len(model().Children))
}

func TestEveryListOfValuesBelongsToAFlagOrAnArgument(t *testing.T) {
	var keys []string
	for _, command := range model().Children {
		for _, flag := range command.Flags {
			keys = append(keys, "--"+flag.Name, command.Name+" --"+flag.Name)
		}
		for _, argument := range command.Positional {
			keys = append(keys, "<"+argument.Name+">", command.Name+" <"+argument.Name+">")
		}
	}
	for key := range newCompleter(model()).Values {
		if !slices.Contains(keys, key) {
			t.Errorf("no command has %s", key)
		}
	}
}
