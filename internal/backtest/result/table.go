package result

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/traffic"
)

// Baseline is the policy that others are compared with, if it was run.
const Baseline = "lru"

const futureMark = " *"

// WriteJSON prints the report as one JSON object.
func (r *Report) WriteJSON(out io.Writer) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(r)
}

// WriteTable prints the report for a person.
func (r *Report) WriteTable(out io.Writer) error {
	var text strings.Builder
	if r.Priced() && r.To > r.From {
		r.writeCosts(&text)
	}
	r.writeHeading(&text)
	r.writeHeadline(&text)
	r.totalsTable().write(&text)
	r.writeMetrics(&text)
	r.writePools(&text)
	r.writeDiscovery(&text)
	if len(r.Bounds) > 0 || slices.ContainsFunc(r.Results, func(result Result) bool { return result.KnowsFuture }) {
		text.WriteString("\n* Knows the future: a yardstick that cannot be deployed.\n")
	}
	r.writeCaveats(&text)
	_, err := io.WriteString(out, text.String())
	return err
}

// WriteExtras prints the tables that the page lacks: discovery if it was run, and with metrics those and the set-top pools.
func (r *Report) WriteExtras(out io.Writer, metrics bool) error {
	var text strings.Builder
	if metrics {
		r.writeMetrics(&text)
		r.writePools(&text)
	}
	r.writeDiscovery(&text)
	_, err := io.WriteString(out, text.String())
	return err
}

func (r *Report) writeCaveats(text *strings.Builder) {
	if len(r.Assumed)+len(r.Warnings) > 0 {
		text.WriteString("\n")
	}
	for _, note := range r.Assumed {
		text.WriteString("Assumed  " + note + "\n")
	}
	for _, note := range r.Warnings {
		text.WriteString("Warning  " + note + "\n")
	}
}

// disownLinks heads a table about links that was asked for by name.
func (r *Report) disownLinks(text *strings.Builder) {
	if r.InventedLinks {
		text.WriteString("\nThe links below are invented, and say nothing of your network: give a --topology.\n")
	}
}

// ofLinks blanks a cell that only a real topology can fill. A table leaves out a column of such.
func (r *Report) ofLinks(cell string) string {
	if r.InventedLinks {
		return ""
	}
	return cell
}

func (r *Report) writeHeading(text *strings.Builder) {
	fmt.Fprintf(text, "%s at %s over %s", plural(r.Results[0].Requests, "request"), plural(int64(len(r.Results[0].Sites)), "site"), span(r.To-r.From))
	if r.WarmupSeconds > 0 {
		fmt.Fprintf(text, ", after a warm-up of %s", span(r.WarmupSeconds))
	}
	if r.SegmentSeconds > 0 {
		fmt.Fprintf(text, ", in segments of %s", span(r.SegmentSeconds))
	}
	text.WriteString(".\n")
	if r.UnitSizes {
		text.WriteString("Every item has size 1, so capacity and traffic count items. ")
	}
	if sites := r.Results[0].Sites; slices.ContainsFunc(sites, func(s Site) bool { return s.Capacity != sites[0].Capacity }) {
		text.WriteString("Capacity is the mean of the sites'. ")
	}
	if r.daily() {
		text.WriteString("Traffic is per day.\n\n")
	} else {
		text.WriteString("Traffic is in all.\n\n")
	}
}

// daily reports whether the run is long enough to give traffic per day.
func (r *Report) daily() bool { return r.To-r.From >= secondsPerDay }

func (r *Report) totalsTable() *table {
	t := &table{labels: 1}
	t.add("Policy", "Capacity", "Miss traffic", "vs today", "vs LRU", "Origin", "Link traffic", "Bottleneck", "Writes", "Hit ratio", "Byte hits")
	if today := r.Logged; today.Comparable() {
		t.add(TodayName, "", r.traffic(today.MissBytes), "", "", "", "", "", "",
			percent(traffic.Ratio(today.Hits, today.Requests)), percent(traffic.Ratio(today.HitBytes, today.DeliveredBytes)))
	}
	perCapacity := len(r.Results) / max(1, len(r.Bounds))
	for i, result := range r.Results {
		t.add(result.label(), r.Size(float64(result.Capacity)), r.traffic(result.MissBytes),
			r.againstToday(result.MissBytes), r.againstBaseline(result.Capacity, result.MissBytes),
			r.ofLinks(r.traffic(result.OriginBytes)), r.ofLinks(r.traffic(result.LinkBytes)), r.ofLinks(r.traffic(result.BottleneckBytes)),
			r.traffic(result.WriteBytes), percent(result.HitRatio), percent(result.ByteHitRatio))
		if len(r.Bounds) > 0 && (i+1)%perCapacity == 0 {
			bound := r.Bounds[i/perCapacity]
			t.add("lower bound"+futureMark, r.Size(float64(bound.Capacity)), r.traffic(bound.MissBytes),
				r.againstToday(bound.MissBytes), r.againstBaseline(bound.Capacity, bound.MissBytes))
		}
	}
	return t
}

func (r *Result) label() string {
	if r.KnowsFuture {
		return r.Policy + futureMark
	}
	return r.Policy
}

func (r *Report) againstBaseline(capacity, missBytes int64) string {
	for _, result := range r.Results {
		if result.Policy == Baseline && result.Capacity == capacity && result.MissBytes > 0 && len(r.Results)+len(r.Bounds) > 1 {
			return change(missBytes, result.MissBytes)
		}
	}
	return ""
}

func (r *Report) traffic(bytes int64) string {
	if r.daily() {
		return r.Size(float64(bytes) / r.Days())
	}
	return r.Size(float64(bytes))
}

// Size prints bytes, or items where the trace has no sizes.
func (r *Report) Size(bytes float64) string {
	switch {
	case !r.UnitSizes:
		return units.FormatSize(bytes)
	case bytes == float64(int64(bytes)):
		return fmt.Sprintf("%.0f", bytes)
	case bytes < 1:
		return fmt.Sprintf("%.2g", bytes)
	}
	return fmt.Sprintf("%.1f", bytes)
}

func change[N int64 | float64](amount, from N) string {
	return fmt.Sprintf("%+.1f%%", 100*(float64(amount)/float64(from)-1))
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func grouped(n int64) string { return units.Grouped(fmt.Sprint(n)) }

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

func span(seconds int64) string {
	if seconds >= 2*secondsPerDay {
		return fmt.Sprintf("%.1f days", float64(seconds)/secondsPerDay)
	}
	text := (time.Duration(seconds) * time.Second).String()
	return strings.Replace(strings.Replace(text, "m0s", "m", 1), "h0m", "h", 1)
}

// table aligns its first columns to the left and the rest to the right. It leaves out a column that
// has only a heading.
type table struct {
	labels int
	rows   [][]string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) write(text *strings.Builder) {
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows[1:] {
		for i, cell := range row {
			if cell != "" {
				widths[i] = max(widths[i], utf8.RuneCountInString(cell), len(t.rows[0][i]))
			}
		}
	}
	for _, row := range t.rows {
		line := ""
		for i, cell := range row {
			switch {
			case widths[i] == 0:
			case i < t.labels:
				line += fmt.Sprintf("%-*s  ", widths[i], cell)
			default:
				line += fmt.Sprintf("%*s  ", widths[i], cell)
			}
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}
