package demo

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
)

// WriteJSON prints the outcome as one JSON object.
func (o *Outcome) WriteJSON(out io.Writer) error { return json.NewEncoder(out).Encode(o) }

// WriteText prints both savings for a person.
func (o *Outcome) WriteText(out io.Writer) error {
	var text strings.Builder
	played := o.Results[0]
	fmt.Fprintf(&text, "Synthetic viewers at %d sites of %s on a ring. Traffic is per day, over %.1f days after a warm-up.\n",
		len(played.Sites), units.FormatSize(float64(played.Capacity)), o.Days())

	fmt.Fprintf(&text, "\nBytes: %s moves %s.\n\n", played.Policy, savings(o.Report, o.FewestBytes, missBytes))
	writeTable(&text, o.Report, []string{"vs LRU", "Bottleneck", "Hit ratio"}, func(r result.Result) []string {
		return []string{againstLRU(o.Report, r, missBytes), daily(o.Report, r.BottleneckBytes), fmt.Sprintf("%.1f%%", 100*r.HitRatio)}
	})

	fmt.Fprintf(&text, "\nMoney: %s costs %s.\n", played.Policy, savings(o.Priced, o.Cheapest, cost))
	fmt.Fprintf(&text, "The prices are made up: a TB costs %d %s from the origin and %d on each link.\n\n", originPrice, currency, linkPrice)
	writeTable(&text, o.Priced, []string{"Bill a month", "vs LRU"}, func(r result.Result) []string {
		return []string{o.Priced.Amount(o.Priced.Monthly(*r.Cost)), againstLRU(o.Priced, r, cost)}
	})

	fmt.Fprintf(&text, "\nThe best conventional set-ups are picked from %d, with admission rules and hashed pools among them.\n", len(o.Field))
	if priced := o.Priced.Results[0]; priced.MissBytes > played.MissBytes && priced.OriginBytes < played.OriginBytes {
		fmt.Fprintf(&text, "These are two runs, and you get one saving or the other: given prices, %s moves more bytes to spare the origin.\n", played.Policy)
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func missBytes(r result.Result) float64 { return float64(r.MissBytes) }

func cost(r result.Result) float64 { return *r.Cost }

// change is by how many percent a result's measure is above that of one of the report's policies.
func change(report *result.Report, r result.Result, policy string, measure func(result.Result) float64) float64 {
	other := slices.IndexFunc(report.Results, func(r result.Result) bool { return r.Policy == policy })
	return 100 * (measure(r)/measure(report.Results[other]) - 1)
}

func againstLRU(report *result.Report, r result.Result, measure func(result.Result) float64) string {
	return fmt.Sprintf("%+.1f%%", change(report, r, result.Baseline, measure))
}

// savings sets a report's first result against LRU and against the best conventional set-up.
func savings(report *result.Report, best string, measure func(result.Result) float64) string {
	against := func(policy string) string { return inWords(change(report, report.Results[0], policy, measure)) }
	return against(result.Baseline) + " LRU, and " + against(best) + " the best conventional set-up"
}

func inWords(percent float64) string {
	percent = math.Round(percent)
	switch {
	case percent < 0:
		return fmt.Sprintf("%.0f%% less than", -percent)
	case percent > 0:
		return fmt.Sprintf("%.0f%% more than", percent)
	}
	return "as much as"
}

// writeTable has the traffic of each result, and then the given columns.
func writeTable(text *strings.Builder, report *result.Report, headings []string, cells func(result.Result) []string) {
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	writeRow := func(first, rest []string) { _, _ = fmt.Fprintln(table, strings.Join(slices.Concat(first, rest), "\t")) }
	writeRow([]string{"Policy", "Origin", "Link traffic", "Writes", "Miss traffic"}, headings)
	for _, r := range report.Results {
		writeRow([]string{r.Policy, daily(report, r.OriginBytes), daily(report, r.LinkBytes), daily(report, r.WriteBytes), daily(report, r.MissBytes)}, cells(r))
	}
	_ = table.Flush() // a strings.Builder does not fail
}

func daily(report *result.Report, bytes int64) string {
	return units.FormatSize(float64(bytes) / report.Days())
}
