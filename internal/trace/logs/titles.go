package logs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/trace/logs/format"
)

// maxTitles bounds memory when a pattern groups nothing. Later titles are not counted.
const maxTitles = 100_000

// titles adds up the requests for the parts of each title.
type titles struct {
	place  map[string]int
	counts []titleCount
}

type titleCount struct {
	name     string
	requests int64
}

func (t *titles) add(title string) {
	at, known := t.place[title]
	if !known {
		if len(t.counts) == maxTitles {
			return
		}
		at = len(t.counts)
		t.counts = append(t.counts, titleCount{name: strings.Clone(title)})
		t.place[t.counts[at].name] = at
	}
	t.counts[at].requests++
}

// describe gives the number of titles and the most wanted, or nothing if there is none.
func (t *titles) describe() []string {
	if len(t.counts) == 0 {
		return nil
	}
	ranked := slices.SortedStableFunc(slices.Values(t.counts), func(a, b titleCount) int { return cmp.Compare(b.requests, a.requests) })
	var most []string
	for _, title := range ranked[:min(len(ranked), quoted)] {
		most = append(most, fmt.Sprintf("%s: %d", format.Printable(title.name), title.requests))
	}
	number := fmt.Sprint(len(ranked))
	if len(ranked) == maxTitles {
		number += " or more"
	}
	return []string{fmt.Sprintf("%s (most requests for %s)", number, strings.Join(most, ", "))}
}
