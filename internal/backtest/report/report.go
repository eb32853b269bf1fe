// Package report writes the outcome of a backtest as one HTML page that needs no network.
package report

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/chart"
)

//go:embed report.html
var source string

var errNoResults = errors.New("the run has no results to report")

type page struct {
	Style             template.CSS
	Script            template.JS
	About             string
	Period            string
	PerSite           string
	UnitSizes         bool
	InventedLinks     bool
	Assumed, Warnings []string
	answer
	Miss comparisonFigure
	// Money is nil without prices.
	Money      *money
	Capacities []section
}

type money struct {
	InCurrency string
	Figure     comparisonFigure
	Disk       table
}

// section is what the page shows of one capacity.
type section struct {
	Capacity, Leader              string
	Main                          bool
	Traffic, Flows, Writes        *chart.Lines
	Networks                      []network
	Heaviest                      string
	Costs, Policies, Sites, Links table
}

// Write writes the page. Its opening answer is for the main capacity of the run.
func Write(out io.Writer, report *result.Report) error {
	if len(report.Results) == 0 {
		return errNoResults
	}
	layout, err := template.New("report").Parse(source)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := layout.Execute(&text, compose(report)); err != nil {
		return fmt.Errorf("drawing the report: %w", err)
	}
	_, err = text.WriteTo(out)
	return err
}

func compose(report *result.Report) page {
	all := rank(report)
	main := mainRanking(report, all)
	f := figures{words: newWords(report), colours: chooseColours(main, all), layout: chart.NewLayout(report.Topology)}
	p := page{
		Style: template.CSS(chart.Style), Script: template.JS(chart.Script), //nolint:gosec // our own files
		About: f.about(report), Period: f.period, PerSite: f.perSite, UnitSizes: f.unitSizes, answer: f.answer(main, all),
		InventedLinks: report.InventedLinks, Assumed: report.Assumed, Warnings: report.Warnings,
	}
	p.Miss = f.compare(f.missTraffic(), main, all)
	if report.Priced() {
		p.Money = &money{InCurrency: report.InCurrency(), Figure: f.compare(f.money(main), main, all), Disk: f.diskTable(main, all)}
	}
	for _, s := range all {
		part := section{
			Capacity: f.size(s.capacity), Leader: label(s.leader()), Main: s == main,
			Traffic: f.overTime(s), Flows: f.flows(s), Writes: f.writes(s),
			Policies: f.policyTable(s), Sites: f.siteTable(s.leader()), Links: f.linkTable(s.leader()),
		}
		if report.Priced() {
			part.Costs = f.costTable(s)
		}
		part.Networks, part.Heaviest = f.networks(s)
		p.Capacities = append(p.Capacities, part)
	}
	return p
}

func (w words) about(report *result.Report) string {
	first := &report.Results[0]
	text := fmt.Sprintf("%s at %s", plural(int(first.Requests), "request"), plural(len(first.Sites), "site"))
	if first.Requests > 0 {
		text += fmt.Sprintf(", %s to %s (%s)", w.moment(float64(report.From)), w.moment(float64(report.To-1)), w.zone)
	}
	if report.WarmupSeconds > 0 {
		text += ", after a warm-up of " + span(report.WarmupSeconds)
	}
	if report.SegmentSeconds > 0 {
		text += ", in segments of " + span(report.SegmentSeconds)
	}
	if report.UnitSizes {
		text += ". The trace has no sizes, so traffic is counted in items"
	}
	return text
}
