package status

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/traffic"
	regionstatus "example.com/foresite/internal/region/status"
)

const timeLayout = "2006-01-02 15:04 MST"

// text is a report for a terminal. Everything from the brokers passes through line or table.
type text struct {
	strings.Builder
	now time.Time
}

func spell(report *regionstatus.Report) string {
	t := &text{now: report.Time}
	for i := range report.Regions {
		if i > 0 {
			t.line("")
		}
		t.region(&report.Regions[i])
	}
	var rows [][]string
	for _, owner := range report.Partitions {
		_, partition, _ := owner.Partition()
		rows = append(rows, []string{strconv.Itoa(partition), owner.Service, owner.Who(), owner.Behind(), owner.Condition(t.now)})
	}
	t.table([]string{"PARTITION WITHOUT A REGION", "SERVICE", "OWNER", "LAG", "STATE"}, rows, 0)
	return t.String()
}

func (t *text) region(r *regionstatus.Region) {
	verdict := "healthy"
	if !r.Healthy {
		verdict = "NEEDS ATTENTION"
	}
	t.line(fmt.Sprintf("Region %q: %s", r.Name, verdict))
	var rows [][]string
	for _, owner := range r.Owners {
		offset := "-"
		if owner.Offset >= 0 {
			offset = strconv.FormatInt(owner.Offset, 10)
		}
		rows = append(rows, []string{owner.Service, owner.Who(), offset, owner.Behind(), owner.Condition(t.now)})
	}
	t.table([]string{"SERVICE", "OWNER", "OFFSET", "LAG", "STATE"}, rows, 0)
	if caveat := r.Caveat(t.now); caveat != "" {
		t.line("")
		t.line("  " + caveat)
	}
	if r.State != nil {
		t.sites(r.State)
		t.orders(r.State)
		t.lastDay(r.State)
	}
}

func (t *text) sites(s *regionstatus.State) {
	var rows [][]string
	for _, site := range s.Sites {
		rows = append(rows, []string{site.Name, site.Condition(), chart.Count(float64(site.Items)), size(site.Bytes), size(site.Capacity)})
	}
	t.table([]string{"SITE", "STATE", "ITEMS", "HELD", "CAPACITY"}, rows, s.Omitted.Sites)
}

func (t *text) orders(s *regionstatus.State) {
	at := func(seconds int64) string {
		if seconds == 0 {
			return "-"
		}
		return s.Time(seconds).Format(timeLayout)
	}
	var pins, withdrawals, announcements [][]string
	for _, pin := range s.Pins {
		where := "every site"
		if pin.Site != "" {
			where = pin.Site
		}
		pins = append(pins, []string{pin.Item, where, at(pin.Given), pin.Matches()})
	}
	for _, withdrawal := range s.Withdrawals {
		playback := "allowed"
		if withdrawal.Block {
			playback = "blocked"
		}
		withdrawals = append(withdrawals, []string{withdrawal.Item, playback, at(withdrawal.Given), withdrawal.Matches()})
	}
	for _, announcement := range s.Announcements {
		announcements = append(announcements, []string{announcement.Item, announcement.Expected(), at(announcement.Release)})
	}
	before := t.Len()
	t.table([]string{"PINNED", "AT", "SINCE", "COVERS"}, pins, s.Omitted.Pins)
	t.table([]string{"WITHDRAWN", "PLAYBACK", "SINCE", "COVERS"}, withdrawals, s.Omitted.Withdrawals)
	t.table([]string{"ANNOUNCED", "REQUESTS", "RELEASE"}, announcements, s.Omitted.Announcements)
	if t.Len() == before {
		t.line("")
		t.line("  No pin, withdrawal or announcement is in force.")
	}
}

func (t *text) lastDay(s *regionstatus.State) {
	day := &s.LastDay
	t.line("")
	if s.Shadow {
		t.line("  The placer is in shadow mode, so no node is told of its decisions.")
	}
	if day.Total.Requests == 0 {
		t.line("  No request has been counted in the last day.")
		return
	}
	t.line(fmt.Sprintf("  In the %s to %s: %s, %s hits, %s moved.", regionstatus.Span(time.Duration(day.Total.Seconds)*time.Second),
		s.Time(s.Clock).Format(timeLayout), regionstatus.Counted(day.Total.Requests, "request", "requests"),
		chart.Percent(traffic.Ratio(day.Total.Hits, day.Total.Requests)), size(day.Total.MissBytes)))
	if c := day.Compared; c != nil && c.LRU != nil && day.Saving != nil {
		t.line(fmt.Sprintf("  Saving over LRU since %s: %s (%s moved, against %s).",
			s.Time(c.From).Format(timeLayout), chart.Percent(*day.Saving), size(c.MissBytes), size(c.LRU.MissBytes)))
	}
	t.line("  " + regionstatus.Basis(day))
}

func size(bytes int64) string { return units.FormatSize(float64(bytes)) }

func (t *text) line(line string) { t.WriteString(printable(line) + "\n") }

// table prints nothing for an empty list.
func (t *text) table(header []string, rows [][]string, omitted int) {
	if len(rows)+omitted == 0 {
		return
	}
	t.line("")
	columns := tabwriter.NewWriter(t, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{header}, rows...) {
		for i := range row {
			row[i] = printable(row[i])
		}
		_, _ = fmt.Fprintln(columns, "  "+strings.Join(row, "\t")) // a Builder takes everything
	}
	_ = columns.Flush()
	if omitted > 0 {
		t.line(fmt.Sprintf("  and %s more, for which a NATS message has no room", chart.Count(float64(omitted))))
	}
}

// printable keeps a text on its line, and out of the terminal's controls.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(name)
	}
	return name
}
