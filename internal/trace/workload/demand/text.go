package demand

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"example.com/foresite/internal/trace/logs/format"
)

const curveHeads = "rho (views)\ttau (days)\talpha\tgap\t"

// Text is the survey for a terminal, with the curves of so many of the most requested titles.
func (s *Survey) Text(top int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Fitted %d of %d titles. Left out: %d with too few requests, %d too recent, %d not fading.\n",
		len(s.Fits), s.Titles, s.Sparse, s.Recent, s.Steady)
	if len(s.Fits) == 0 {
		return text.String()
	}
	// The names come last, where their length and their script cannot upset the columns.
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	row := func(layout string, cells ...any) { _, _ = fmt.Fprintf(table, layout+"\n", cells...) }
	row("\ntitles\tof all requests\t" + curveHeads + "  shape (medians)")
	for _, shape := range s.Shapes {
		row("%d\t%.1f%%\t%s  %s", shape.Titles, 100*float64(shape.Requests)/float64(s.Requests), shape.Median.cells(), shape.Name)
	}
	if len(s.Clusters) > 0 {
		row("\nof the titles\trho (views)\ttau (days)\talpha\t  cluster (means)")
	}
	for _, c := range s.Clusters {
		row("%.1f%%\t%.0f\t%.2f\t%.2f\t  %s", 100*c.Share, c.Mean.Rho, c.Mean.Tau, c.Mean.Alpha, c.Name)
	}
	if top > 0 {
		row("\nrequests\tfirst request\t" + curveHeads + "  title")
	}
	for _, f := range s.Fits[:min(top, len(s.Fits))] {
		row("%d\t%s\t%s  %s", f.Requests, time.Unix(f.Theta, 0).UTC().Format("2006-01-02 15:04"), f.cells(), format.Printable(f.Item))
	}
	_ = table.Flush() // a Builder does not fail
	return text.String()
}

func (f Fit) cells() string {
	return fmt.Sprintf("%.0f\t%.2f\t%.2f\t%.1f%%\t", f.Rho, f.Tau, f.Alpha, 100*f.Gap)
}
