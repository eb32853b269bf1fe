//go:build integration

package manual

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

// step is an sh block of a page, with the text block that follows it.
type step struct {
	line   int
	script string
	// repeat says that the script is run until it succeeds and prints the lines shown.
	repeat bool
	shown  []string
}

var fenced = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")

// readSteps refuses any other kind of block, which would stand on the page unchecked.
func readSteps(page string) (steps []step, err error) {
	for _, at := range fenced.FindAllStringSubmatchIndex(page, -1) {
		line, kind, text := 1+strings.Count(page[:at[0]], "\n"), page[at[2]:at[3]], page[at[4]:at[5]]
		switch last := len(steps) - 1; {
		case kind == "sh" || kind == "sh repeat":
			steps = append(steps, step{line: line, script: text, repeat: kind != "sh"})
		case kind == "text" && last >= 0 && steps[last].shown == nil:
			steps[last].shown = strings.Split(strings.TrimSuffix(text, "\n"), "\n")
		default:
			return nil, fmt.Errorf("line %d: this %q block is neither commands nor their output", line, kind)
		}
	}
	return steps, nil
}

// check wants the lines shown among those printed, in the same order. An ellipsis stands for any text.
func (s step) check(output string) error {
	printed := strings.Split(strings.ReplaceAll(output, "\r", ""), "\n")
	for _, line := range s.shown {
		pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*") + "$")
		for len(printed) > 0 && !pattern.MatchString(printed[0]) {
			printed = printed[1:]
		}
		if len(printed) == 0 {
			return fmt.Errorf("the page shows\n%s\nand the commands printed\n%s", line, output)
		}
		printed = printed[1:]
	}
	return nil
}

func TestAnOutputMustHaveTheLinesShownInOrder(t *testing.T) {
	steps, err := readSteps("Run:\n\n```sh\ncount\n```\n\n```text\none (1)\nthree …\n```\n")
	if err != nil || len(steps) != 1 || steps[0].line != 3 || steps[0].script != "count\n" {
		t.Fatalf("read %+v, %v", steps, err)
	}
	for output, matches := range map[string]bool{
		"one (1)\ntwo\nthree (3)\n": true,
		"three (3)\none (1)\n":      false,
		"one (11)\nthree (3)\n":     false,
		"one (1) more\nthree (3)\n": false,
		"one (1)\n":                 false,
	} {
		if err := steps[0].check(output); (err == nil) != matches {
			t.Errorf("%q: %v", output, err)
		}
	}
	if _, err := readSteps("```console\n$ count\n```\n"); err == nil {
		t.Error("a block that is not run was let through")
	}
}
