package logs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/base/nametable"
	"example.com/foresite/internal/trace/logs/format"
)

// maxCounted bounds memory when names or a pattern group nothing. Later titles or renditions are not counted.
const maxCounted = 100_000

// partCounter adds up the requests for the parts of titles.
type partCounter struct {
	titles, renditions nameCounts
	requests, ordered  int64
}

// partSummary has a line for the titles and one for their parts, or none if there are none.
type partSummary struct {
	requests      int64
	titles, parts []string
}

func (c *partCounter) add(part *itemname.Part) {
	c.requests++
	c.titles.add(part.Title)
	if part.Ordered {
		c.ordered++
		c.renditions.add(part.Rendition)
	}
}

func (c *partCounter) summarise() partSummary {
	s := partSummary{requests: c.requests}
	if c.requests > 0 {
		s.titles = []string{fmt.Sprintf("%s (most requests for %s)", c.titles.number(), c.titles.most())}
	}
	if c.ordered > 0 {
		noun := "renditions"
		if len(c.renditions.counts) == 1 {
			noun = "rendition"
		}
		s.parts = []string{fmt.Sprintf("%s with a position, in %s %s (%s)", count(c.ordered, "request"), c.renditions.number(), noun, c.renditions.most())}
	}
	return s
}

// nameCounts counts requests by a name. The zero value is empty.
type nameCounts struct {
	// numbers are one more than the places in counts. The empty name has none, and is entered as a blank.
	numbers *nametable.Table
	counts  []nameCount
}

type nameCount struct {
	name     string
	requests int64
}

func (n *nameCounts) add(name string) {
	if n.numbers == nil {
		n.numbers = nametable.New()
	}
	key := cmp.Or(name, " ")
	number := n.numbers.Find(key)
	if number == 0 {
		if len(n.counts) == maxCounted {
			return
		}
		n.counts = append(n.counts, nameCount{name: strings.Clone(name)})
		number = uint32(len(n.counts))
		n.numbers.Add(cmp.Or(n.counts[number-1].name, " "), number)
	}
	n.counts[number-1].requests++
}

func (n *nameCounts) number() string {
	if len(n.counts) == maxCounted {
		return fmt.Sprint(maxCounted, " or more")
	}
	return fmt.Sprint(len(n.counts))
}

// most lists the names with the most requests.
func (n *nameCounts) most() string {
	ranked := slices.SortedStableFunc(slices.Values(n.counts), func(a, b nameCount) int { return cmp.Compare(b.requests, a.requests) })
	var most []string
	for _, found := range ranked[:min(len(ranked), quoted)] {
		most = append(most, fmt.Sprintf("%s: %d", cmp.Or(format.Printable(found.name), "unnamed"), found.requests))
	}
	return strings.Join(most, ", ")
}

// contentIDs makes a player's content id the title of its request. Not all players send one, so the other
// requests that the names put in the same title get it too.
type contentIDs struct {
	byTitle map[string]string
}

func (c *contentIDs) apply(row *format.Row, reader *itemname.Reader) {
	if row.Title != "" || (row.Content == "" && c.byTitle == nil) {
		return
	}
	named := reader.Read(row.Item).Title
	row.Title = cmp.Or(row.Content, c.byTitle[named])
	row.TitleFromPlayer = row.Title != ""
	if row.Content == "" || named == "" || c.byTitle[named] == row.Content {
		return
	}
	if c.byTitle == nil || len(c.byTitle) == maxCounted {
		c.byTitle = map[string]string{}
	}
	c.byTitle[strings.Clone(named)] = strings.Clone(row.Content)
}
