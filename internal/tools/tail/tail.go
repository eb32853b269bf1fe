// Package tail prints Foresite's topics and subjects as JSON lines.
package tail

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/foresite/schemas"
)

// The Kafka topics, by the name that follows the prefix.
const (
	events      = "events"
	forecasts   = "forecasts"
	demand      = "demand"
	deadLetters = "dead-letters"
)

var (
	topics = []string{events, demand, forecasts, deadLetters}
	all    = append(slices.Clone(topics), string(schemas.Penalties), string(schemas.Decisions), string(schemas.Commands), string(schemas.Sources))

	errEnough = errors.New("the limit is reached")
)

// Query says what to print.
type Query struct {
	Names schemas.Names
	// Name is that of a topic or a subject, with or without the prefix.
	Name string
	// Region and Site, if set, leave the others out.
	Region, Site string
	// Since is when the first message reached the broker. Zero is the oldest that it still has.
	Since time.Time
	// New starts at the present end instead.
	New bool
	// Exit stops at the present end, and Limit, if not zero, after that many lines.
	Exit  bool
	Limit int
	// Meta wraps each line with where it came from, and with its envelope.
	Meta bool
}

// Resolve checks the query, and reduces Name to a kind of message.
func (q Query) Resolve() (Query, error) {
	parts := strings.Split(strings.TrimPrefix(q.Name, string(q.Names)+"."), ".")
	if !slices.Contains(all, parts[0]) {
		return q, fmt.Errorf("%q is none of %s, under the prefix %q", q.Name, strings.Join(all, ", "), q.Names)
	}
	given := q.Name
	q.Name = parts[0]
	for i, part := range parts[1:] {
		name, err := url.PathUnescape(part)
		switch {
		case err != nil || q.OnKafka() || i > 1 || i == 1 && !q.bySite():
			return q, fmt.Errorf("there is no topic or subject %q", given)
		case part == "*" || part == ">":
		case i == 0:
			q.Region = name
		default:
			q.Site = name
		}
	}
	if q.Site != "" && q.Name == deadLetters {
		return q, errors.New("dead letters name no site")
	}
	return q, nil
}

// OnKafka reports, for a resolved query, whether it is of Kafka and not of NATS.
func (q Query) OnKafka() bool { return slices.Contains(topics, q.Name) }

func (q Query) bySite() bool {
	return q.Name == string(schemas.Commands) || q.Name == string(schemas.Sources)
}
