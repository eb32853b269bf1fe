package explain

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// Number is a figure of a policy's. Ranks may be infinite, which JSON can only give as null.
type Number float64

// MarshalJSON keeps the digits that tell two close ranks apart.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(n), 0) || math.IsNaN(float64(n)) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(n), 'g', 12, 64), nil
}

// String gives three digits, and more for a large rank, whose last digits are the ones that differ.
func (n Number) String() string {
	switch size := math.Abs(float64(n)); {
	case n == Number(math.Trunc(float64(n))) && size < 1e15:
		return strconv.FormatFloat(float64(n), 'f', 0, 64)
	case size >= 100 && size < 1e15:
		return strconv.FormatFloat(float64(n), 'f', 2, 64)
	}
	return strconv.FormatFloat(float64(n), 'g', 3, 64)
}

var causes = map[place.Cause]string{
	place.Pinned:        "an operator has pinned it",
	place.Purged:        "an operator has purged it",
	place.Withdrawn:     "an operator has withdrawn it",
	place.NotAdmitted:   "the admission rule did not let it in",
	place.TooLarge:      "it is larger than the site",
	place.AllLocked:     "copies that are being watched or are pinned leave no room for it",
	place.SiteClosed:    "the site is draining or down",
	place.Overfull:      "the site held more than its capacity, and this copy was next to go",
	place.HandedOver:    "it was stored only for another site to fetch, where room is cheaper",
	place.MovedDown:     "a cache nearer the viewer has stored it",
	place.Outgrown:      "a request showed the item to be larger than this copy",
	place.NotHome:       "the pool keeps it at another site",
	place.OutgrownInUse: "the site's copy is smaller than the item, and is being watched",
}

func why(d *Decision) string {
	if fixed, ok := causes[d.Cause]; ok {
		return fixed
	}
	op, _ := model.ParseOp(d.Op)
	switch {
	case d.Cause == place.Displaced:
		return "it was next to go when " + printable(d.Newcomer.Item) + " needed room"
	case d.Cause == place.Declined && len(d.Tests) > 0:
		return d.Tests[len(d.Tests)-1].refusal
	case d.Cause == place.Declined:
		return "the policy does not store this miss"
	case d.Cause == place.Wanted && len(d.Tests) > 0:
		return "it passed the policy's tests"
	case d.Cause == place.Wanted && len(d.Evicted) > 0:
		return "the policy stores every miss that it can make room for"
	case d.Cause == place.Wanted:
		return "there was free room"
	case op == model.Prefetch:
		return "the policy planned it ahead of a request"
	case op == model.Adopt:
		return "the node turned out to hold it"
	case op == model.Forget:
		return "the node turned out to lack it, or the site has left the topology"
	case op == model.Evict:
		return "the node turned out to hold it, and may not"
	}
	return "the site held it"
}

// printable keeps a name from a log on its line, and out of the terminal's controls.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(name)
	}
	return name
}

func (t Test) String() string {
	verdict := "is not above"
	if t.Passed {
		verdict = "is above"
	}
	return fmt.Sprintf("%s (%v) %s %s (%v)", t.Of, t.Value, verdict, t.Against, t.Bar)
}
