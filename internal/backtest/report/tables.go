package report

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/chart"
)

const (
	absent      = "–"
	costHeading = "Cost a month"
)

// table has a name in its first column, and figures in the rest.
type table struct {
	Name string
	Head []string
	// Keys are the headings that stay columns on a phone, where two fit beside the name.
	Keys []string
	Rows []row
}

// Minor is the heading of a column that is no key, and otherwise empty.
func (t table) Minor(column int) string {
	if slices.Contains(t.Keys, t.Head[column]) {
		return ""
	}
	return t.Head[column]
}

type row struct {
	Class, Name string
	Cells       []string
}

func (w words) policyTable(s *ranking) table {
	t := table{Name: "Policy", Head: []string{
		"Miss traffic", "Saved over LRU", "Hit ratio", "Byte hit ratio", "From the origin", "On all links", "On the busiest", "Written", "Daily overwrite",
	}}
	t.Keys = slices.Clone(t.Head[:2])
	for _, r := range s.ranked {
		entry, saved := row{Class: s.class(r), Name: label(r)}, absent
		if s.lru != nil && s.lru != r {
			saved = chart.Percent(saving(r, s.lru))
		}
		entry.Cells = []string{
			w.daily(r.MissBytes), saved, chart.Percent(r.HitRatio), chart.Percent(r.ByteHitRatio), w.daily(r.OriginBytes),
			w.daily(r.LinkBytes), w.daily(r.BottleneckBytes), w.daily(r.WriteBytes), chart.Percent(r.DailyOverwrite),
		}
		t.Rows = append(t.Rows, entry)
	}
	if w.inventedLinks {
		t.drop("From the origin", "On all links", "On the busiest")
	}
	return t
}

func (t *table) drop(headings ...string) {
	for _, heading := range headings {
		at := slices.Index(t.Head, heading)
		t.Head = slices.Delete(t.Head, at, at+1)
		for i := range t.Rows {
			t.Rows[i].Cells = slices.Delete(t.Rows[i].Cells, at, at+1)
		}
	}
}

// dropBlank leaves out the columns that have only a heading.
func (t *table) dropBlank() {
	for at, heading := range slices.Backward(slices.Clone(t.Head)) {
		if !slices.ContainsFunc(t.Rows, func(r row) bool { return r.Cells[at] != "" }) {
			t.drop(heading)
		}
	}
}

func (w words) siteTable(r *result.Result) table {
	t := table{Name: "Site", Head: []string{"Capacity", "Requests", "Hit ratio", "Miss traffic", "Daily overwrite", costHeading}}
	t.Keys = []string{"Miss traffic", costHeading}
	for _, site := range r.Sites {
		t.Rows = append(t.Rows, row{Name: site.Name, Cells: []string{
			w.size(site.Capacity), chart.Count(float64(site.Requests) / w.days), chart.Percent(site.HitRatio),
			w.daily(site.MissBytes), chart.Percent(site.DailyOverwrite), w.report.MonthCell(site.Cost),
		}})
	}
	if r.Cost == nil {
		t.drop(costHeading)
		t.Keys = append(t.Keys, "Hit ratio")
	}
	return t
}

// linkTable lists the links that carried anything, the busiest first.
func (w words) linkTable(r *result.Result) table {
	t := table{Name: "Link", Head: []string{"Traffic", "95th percentile", "Peak", "Bandwidth", costHeading}}
	t.Keys = []string{"95th percentile", costHeading}
	links := slices.DeleteFunc(slices.Clone(r.Links), func(link result.Link) bool { return link.Bytes == 0 })
	slices.SortStableFunc(links, func(a, b result.Link) int { return cmp.Compare(b.Bytes, a.Bytes) })
	for _, link := range links {
		cells := []string{w.daily(link.Bytes), absent, absent, absent, w.report.MonthCell(link.Cost)}
		if link.Load != nil {
			cells[1], cells[2] = w.rate(link.Load.P95), w.rate(link.Load.Peak)
		}
		if !w.unitSizes {
			cells[3] = mark(w.rate)(float64(link.Bandwidth))
		}
		t.Rows = append(t.Rows, row{Name: link.From + ">" + link.To, Cells: cells})
	}
	if r.Cost == nil {
		t.drop(costHeading)
		t.Keys = append(t.Keys, "Traffic")
	}
	return t
}
