package report

import (
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/chart"
)

// moneyAnswer is the answer for a run with prices.
func (w words) moneyAnswer(s *ranking) answer {
	bills := w.report.Bills(s.capacity)
	c := bills.Challenger
	a := answer{Headline: fmt.Sprintf("%s would cost %s a month", c.Policy, bills.Month(*c.Cost))}
	a.Sentences = []string{strings.Join(bills.Sentences(), " ")}
	if bills.Today != nil {
		meaning := "a month today, by your cache's log"
		if !bills.Logged {
			meaning = "a month today, with lru standing in for your cache"
		}
		a.Tiles = append(a.Tiles, tile{bills.Month(bills.Today.Total()), meaning})
	}
	if bills.Today != c.Parts {
		a.Tiles = append(a.Tiles, tile{bills.Month(*c.Cost), "a month with " + c.Policy})
	}
	if bills.Today != nil && bills.Today != c.Parts {
		a.Headline += fmt.Sprintf(", %s %s", result.Comparison(*c.Cost, bills.Today.Total()), bills.TodayName())
	}
	if other := bills.Conventional; other != nil && other != c {
		a.Tiles = append(a.Tiles, tile{bills.Month(*other.Cost), "a month with " + other.Policy + ", the best conventional policy run"})
	}
	disk := fmt.Sprintf("Disk: this is with %s %s.", w.size(s.capacity), w.perSite)
	if step, found := w.report.NextDisk(c); found {
		disk += fmt.Sprintf(" With %s, which is %s more in the region, %s.", w.size(step.To), mark(w.amount)(step.Added), w.diskEffect(c, step))
		a.Tiles = append(a.Tiles, tile{w.report.Amount(step.PerTB()), fmt.Sprintf("a month saved per TB of disk added, up to %s %s", w.size(step.To), w.perSite)})
	}
	a.Sentences = append(a.Sentences, disk)
	if links := w.linkSentence(c); links != "" {
		a.Sentences = append(a.Sentences, links)
	}
	return a
}

func (w words) diskEffect(r *result.Result, step result.DiskStep) string {
	if step.Saving <= 0 {
		return r.Policy + " would save nothing"
	}
	return fmt.Sprintf("%s would save %s a month: %s for each TB", r.Policy, w.report.Amount(step.Saving), w.report.Amount(step.PerTB()))
}

func (f figures) money(main *ranking) yardstick {
	y := yardstick{
		name: "Cost", of: func(r *result.Result) float64 { return f.report.Monthly(*r.Cost) },
		axis: chart.Axis{Label: "Cost a month" + f.report.InCurrency(), Format: mark(func(v float64) string { return units.FormatMoney(v, "") })},
	}
	if bills := f.report.Bills(main.capacity); bills.Logged {
		y.today = new(f.report.Monthly(bills.Today.Total()))
	}
	return y
}

func (w words) costTable(s *ranking) table {
	bills := w.report.Bills(s.capacity)
	t := table{Name: "Policy", Head: slices.Concat([]string{"Cost", "Saved over " + bills.TodayName()}, result.CostHeadings, []string{result.DiskHeading})}
	t.Keys = slices.Clone(t.Head[:2])
	if bills.Logged {
		cells := slices.Concat([]string{w.report.MonthCell(w.today.Cost), absent}, w.report.CostCells(*bills.Today), []string{""})
		t.Rows = append(t.Rows, row{Name: result.TodayName, Cells: cells})
	}
	for _, r := range s.ranked {
		saved := absent
		if bills.Today != nil && bills.Today != r.Parts && bills.Today.Total() > 0 {
			saved = chart.Percent(1 - *r.Cost/bills.Today.Total())
		}
		cells := slices.Concat([]string{w.report.MonthCell(r.Cost), saved}, w.report.CostCells(*r.Parts), []string{w.report.DiskCell(r)})
		t.Rows = append(t.Rows, row{Class: s.class(r), Name: label(r), Cells: cells})
	}
	t.dropBlank()
	return t
}

// diskTable has a row for each step from one capacity to the next, for the policies that the answer names.
func (w words) diskTable(main *ranking, all []*ranking) table {
	bills, t := w.report.Bills(main.capacity), table{Name: "Capacity " + w.perSite}
	var policies []string
	for _, r := range []*result.Result{bills.Challenger, bills.Conventional, main.lru} {
		if r != nil && !slices.Contains(policies, r.Policy) {
			policies = append(policies, r.Policy)
		}
	}
	t.Head = slices.Concat([]string{"Added in the region"}, policies)
	t.Keys = policies[:min(1, len(policies))] // the name of a pool is too long to head a narrow column
	for _, s := range all {
		entry := row{Cells: make([]string, len(t.Head))}
		for i, policy := range policies {
			if step, found := w.report.NextDisk(s.find(policy)); found {
				entry.Name, entry.Cells[0] = w.size(step.From)+" to "+w.size(step.To), mark(w.amount)(step.Added)
				entry.Cells[1+i] = units.FormatMoney(step.PerTB(), "")
			}
		}
		if entry.Name != "" {
			t.Rows = append(t.Rows, entry)
		}
	}
	t.dropBlank()
	return t
}
