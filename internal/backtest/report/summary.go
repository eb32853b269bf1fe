package report

import (
	"io"
	"strings"

	"example.com/foresite/internal/backtest/result"
)

// WriteSummary prints for a terminal the answer that the page opens with, its warnings, and the path of the page.
func WriteSummary(out io.Writer, report *result.Report, path string) error {
	if len(report.Results) == 0 {
		return errNoResults
	}
	all, w := rank(report), newWords(report)
	a := w.answer(mainRanking(report, all), all)
	lines := append([]string{a.Headline + ".", "", w.about(report) + "."}, a.Sentences...)
	lines = append(lines, "")
	for _, warning := range report.Warnings {
		lines = append(lines, "Warning  "+warning)
	}
	lines = append(lines, "The report, with every policy and what was assumed, is in "+path, "")
	_, err := io.WriteString(out, strings.Join(lines, "\n"))
	return err
}
