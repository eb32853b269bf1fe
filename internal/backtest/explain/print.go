package explain

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/base/units"
)

// listed is the most copies named on one line. JSON has them all.
const listed = 4

// WriteJSON prints the answer for programs.
func (a *Answer) WriteJSON(out io.Writer) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(a)
}

// WriteText prints the answer for people.
func (a *Answer) WriteText(out io.Writer) error {
	var b strings.Builder
	policy := a.Policy
	if a.KnowsFuture {
		policy += " (knows the future)"
	}
	fmt.Fprintf(&b, "Item       %s\nPolicy     %s: %s\n", printable(a.Item), policy, a.Rule)
	var counts []string
	for _, op := range slices.Sorted(maps.Keys(a.Counts)) {
		counts = append(counts, fmt.Sprintf("%d %s", a.Counts[op], op))
	}
	fmt.Fprintf(&b, "Decisions  %s\nHeld at    %s, when the history ends\n", joinOr(counts, "none"), joinOr(a.HeldAt, "no site"))
	if a.Cost != nil {
		fmt.Fprintf(&b, "Cost       %s\n", a.describe(a.Currency))
	}
	if a.PeakPrices {
		b.WriteString("           Peak prices come on top: no single transfer sets a link's percentile.\n")
	}
	if a.Omitted > 0 {
		fmt.Fprintf(&b, "\nThe last %d follow. --last 0 adds the %d before them.\n", len(a.Decisions), a.Omitted)
	}
	for i := range a.Decisions {
		a.Decisions[i].write(&b, a.Item, a.Currency)
	}
	_, err := io.WriteString(out, b.String())
	return err
}

func joinOr(parts []string, none string) string {
	if len(parts) == 0 {
		return none
	}
	return strings.Join(parts, ", ")
}

func (d *Decision) write(b *strings.Builder, asked, currency string) {
	line := func(label, text string) { fmt.Fprintf(b, "  %-10s%s\n", label, text) }
	fmt.Fprintf(b, "\n%s  %s", moment(d.Time), d.Op)
	if d.Item != asked {
		fmt.Fprintf(b, " %s", printable(d.Item))
	}
	fmt.Fprintf(b, " at %s", d.Site)
	if d.Path != "" {
		fmt.Fprintf(b, ", by %s", d.Path)
	}
	b.WriteByte('\n')
	line("why", d.Why)
	if d.Cost != nil {
		line("cost", d.describe(currency))
	}
	if d.Outlook != nil {
		line("forecast", d.Outlook.forecast(d.Time))
		line("penalty", d.Outlook.Penalty.String())
	}
	if d.Copy != nil {
		line("copy", d.Copy.describe(d.Time))
	}
	label := "test"
	if n := d.Newcomer; n != nil {
		text := printable(n.Item) + ", " + units.FormatSize(float64(n.Size))
		if n.Outlook != nil {
			text += fmt.Sprintf(", penalty %v; %s", n.Outlook.Penalty, n.Outlook.forecast(d.Time))
		}
		line("newcomer", text)
		label = "its test"
	}
	for _, test := range d.Tests {
		line(label, test.String())
	}
	if len(d.Evicted) > 0 {
		line("evicted", list(d.Evicted))
	} else if len(d.Rivals) > 0 {
		line("against", list(d.Rivals))
	}
}

func (o *Outlook) forecast(now int64) string {
	var parts []string
	for _, figure := range o.Forecast {
		parts = append(parts, fmt.Sprintf("%s %v", figure.Name, Number(figure.Value)))
	}
	text := strings.Join(parts, ", ")
	if o.Title != "" {
		text = "viewings of " + printable(o.Title) + ": " + text
	}
	if o.Time != now {
		text += " (made " + ago(now, o.Time) + ")"
	}
	return text
}

func (c *Copy) describe(now int64) string {
	text := fmt.Sprintf("stored %s, never hit", ago(now, c.Stored))
	if c.Hits > 0 {
		text = fmt.Sprintf("stored %s, hits %d, the last %s", ago(now, c.Stored), c.Hits, ago(now, c.LastUsed))
	}
	if c.Worth != nil {
		text += fmt.Sprintf("; now worth %v", *c.Worth)
	}
	return text
}

func list(rivals []Rival) string {
	var parts []string
	for _, r := range rivals[:min(len(rivals), listed)] {
		facts := units.FormatSize(float64(r.Size))
		if r.Worth != nil {
			facts += fmt.Sprintf(", worth %v", *r.Worth)
		}
		parts = append(parts, fmt.Sprintf("%s (%s)", printable(r.Item), facts))
	}
	if more := len(rivals) - listed; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(parts, ", ")
}

func moment(second int64) string { return time.Unix(second, 0).UTC().Format(time.RFC3339) }

func ago(now, then int64) string {
	const minute, hour, day = 60, 3600, 86400
	switch s := now - then; {
	case s >= day:
		return fmt.Sprintf("%dd%dh ago", s/day, s%day/hour)
	case s >= hour:
		return fmt.Sprintf("%dh%dm ago", s/hour, s%hour/minute)
	default:
		return (time.Duration(s) * time.Second).String() + " ago"
	}
}
