package result

import (
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/traffic"
)

// CostHeadings go with CostCells.
var CostHeadings = []string{"Origin", "Link traffic", "Link peaks", "Writes"}

// DiskHeading goes with DiskCell.
const DiskHeading = "Saved per TB added"

// CostCells gives the parts of a cost, a month. A part that costs nothing anywhere in the report is blank.
func (r *Report) CostCells(cost traffic.Cost) []string {
	var anywhere traffic.Cost
	for i := range r.Results {
		anywhere.Add(*r.Results[i].Parts)
	}
	if r.Logged != nil && r.Logged.Parts != nil {
		anywhere.Add(*r.Logged.Parts)
	}
	cell := func(amount, anywhere float64) string {
		if anywhere == 0 {
			return ""
		}
		return r.MonthCell(&amount)
	}
	return []string{cell(cost.Origin, anywhere.Origin), cell(cost.Links, anywhere.Links), cell(cost.Peak, anywhere.Peak), cell(cost.Writes, anywhere.Writes)}
}

// MonthCell prints a cost over the run as money a month, without the currency. It is blank for nil.
func (r *Report) MonthCell(cost *float64) string {
	if cost == nil {
		return ""
	}
	return units.FormatMoney(r.Monthly(*cost), "")
}

// DiskCell is what each TB up to the next capacity would save a result's policy a month. It is blank if no run tells.
func (r *Report) DiskCell(result *Result) string {
	if step, found := r.NextDisk(result); found {
		return units.FormatMoney(step.PerTB(), "")
	}
	return ""
}

// InCurrency completes "Cost a month".
func (r *Report) InCurrency() string {
	if currency := r.Results[0].Currency; currency != "" {
		return ", in " + currency
	}
	return ""
}

// writeCosts opens the output of a run with prices. Within each capacity the cheapest policy is first.
func (r *Report) writeCosts(text *strings.Builder) {
	main := r.Bills(r.MainCapacity())
	if sentences := main.Sentences(); len(sentences) > 0 {
		fmt.Fprintf(text, "%s\n\n", strings.Join(sentences, "\n"))
	}
	fmt.Fprintf(text, "Cost a month%s:\n", r.InCurrency())
	t := &table{labels: 1}
	t.add(slices.Concat([]string{"Policy", "Capacity", "Cost", "vs today"}, CostHeadings, []string{DiskHeading})...)
	if main.Logged {
		t.add(slices.Concat([]string{TodayName, "", r.MonthCell(r.Logged.Cost), ""}, r.CostCells(*main.Today))...)
	} else {
		t.rows[0][3] = "vs LRU"
	}
	var seen []int64
	for i := range r.Results {
		if capacity := r.Results[i].Capacity; !slices.Contains(seen, capacity) {
			seen = append(seen, capacity)
			r.addCostRows(t, capacity)
		}
	}
	t.write(text)
	text.WriteString("\n")
}

func (r *Report) addCostRows(t *table, capacity int64) {
	today := r.Bills(capacity).Today
	for _, result := range r.ranked(capacity) {
		against := ""
		if today != nil && today != result.Parts && today.Total() > 0 {
			against = change(*result.Cost, today.Total())
		}
		t.add(slices.Concat([]string{result.label(), r.Size(float64(capacity)), r.MonthCell(result.Cost), against},
			r.CostCells(*result.Parts), []string{r.DiskCell(result)})...)
	}
}
