package result

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/topology"
)

// Breakdown is a way to split a result.
type Breakdown string

// The breakdowns.
const (
	ByDay  Breakdown = "day"
	BySite Breakdown = "site"
	ByLink Breakdown = "link"
)

var (
	loadHeadings   = []string{"P95 rate", "Peak rate", "Streams", "Fills", "Underflows"}
	viewerHeadings = []string{"First segment", "Forecast score", "Yesterday's"}
)

// peakNotes say where a breakdown puts the peak prices.
var peakNotes = map[Breakdown]string{
	ByDay:  "A day's cost has its share of the peak prices, which go by the percentile of the whole run.",
	BySite: "A site's cost is that of the transfers to it and of its writes. The links' peak prices are not in it.",
	ByLink: "A link's peak price is in the cost of its busier direction.",
}

const detailsLegend = `
Rates are of five-minute intervals. Streams and fills are those under way at once: 95th percentile / peak.
The update ratio is a site's stores for each new item. First segment is mean / 95th percentile,
where links have a latency. The forecast score is of each title's sessions at each site, an hour ahead:
0% is perfect, and a forecast of zero scores 100%. Yesterday's is that of the guess "same as yesterday".
`

// writeMetrics adds the region's detailed metrics, if the run has them.
func (r *Report) writeMetrics(text *strings.Builder) {
	if r.Results[0].Load == nil {
		return
	}
	network, caches := &table{labels: 1}, &table{labels: 1}
	network.add(slices.Concat([]string{"Policy", "Capacity"}, loadHeadings, []string{"Busiest link's P95", "Link balance"})...)
	caches.add(slices.Concat([]string{"Policy", "Capacity", "Daily overwrite", "Update ratio"}, viewerHeadings)...)
	for _, result := range r.Results {
		var busiest float64
		for _, link := range result.Links {
			if link.Load != nil {
				busiest = max(busiest, link.Load.P95)
			}
		}
		name := []string{result.label(), r.Size(float64(result.Capacity))}
		network.add(slices.Concat(name, r.loadCells(result.Load), []string{r.ofLinks(r.rate(busiest)), r.ofLinks(fraction(result.LinkBalance))})...)
		caches.add(slices.Concat(name, result.writeCells(), r.viewerCells(result.Playback, result.Forecast))...)
	}
	for _, t := range []*table{network, caches} {
		text.WriteString("\n")
		t.write(text)
	}
	text.WriteString(detailsLegend)
	r.writeDemandScores(text)
}

// WriteBreakdown prints a table for each result. A day's traffic is what that day moved.
func (r *Report) WriteBreakdown(out io.Writer, by Breakdown) error {
	var text strings.Builder
	if by == ByLink {
		r.disownLinks(&text)
	}
	for i := range r.Results {
		result := &r.Results[i]
		fmt.Fprintf(&text, "\n%s at capacity %s, by %s\n", result.label(), r.Size(float64(result.Capacity)), by)
		switch by {
		case ByDay:
			r.dayTable(result).write(&text)
		case BySite:
			r.siteTable(result).write(&text)
		case ByLink:
			r.linkTable(result).write(&text)
		}
	}
	if len(r.Results[0].BilledRates) > 0 {
		text.WriteString("\n" + peakNotes[by] + "\n")
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func (r *Report) dayTable(result *Result) *table {
	t := &table{labels: 1}
	t.add(slices.Concat([]string{"Day", "Cost", "Requests", "Hit ratio", "Miss traffic", "Bottleneck", "Link balance", "Overwrite", "Update ratio"}, loadHeadings, viewerHeadings)...)
	for _, day := range result.Days {
		cost := ""
		if day.Cost != nil {
			cost = units.FormatMoney(*day.Cost, "")
		}
		t.add(slices.Concat([]string{
			day.Date, cost, grouped(day.Requests), percent(day.HitRatio), r.Size(float64(day.MissBytes)),
			r.ofLinks(r.Size(float64(day.BottleneckBytes))), r.ofLinks(fraction(day.LinkBalance)),
		}, day.writeCells(), r.loadCells(day.Load), r.viewerCells(day.Playback, day.Forecast))...)
	}
	return t
}

func (r *Report) siteTable(result *Result) *table {
	t := &table{labels: 1}
	t.add(slices.Concat([]string{"Site", "Capacity", "Cost a month", "Requests", "Hit ratio", "Miss traffic", "Daily overwrite", "Update ratio"}, loadHeadings, viewerHeadings)...)
	for _, site := range result.Sites {
		t.add(slices.Concat([]string{
			site.Name, r.Size(float64(site.Capacity)), r.MonthCell(site.Cost), grouped(site.Requests), percent(site.HitRatio), r.traffic(site.MissBytes),
		}, site.writeCells(), r.loadCells(site.Load), r.viewerCells(site.Playback, site.Forecast))...)
	}
	return t
}

func (r *Report) linkTable(result *Result) *table {
	t := &table{labels: 1}
	t.add(slices.Concat([]string{"Link", "Bandwidth", "Cost a month", "Traffic"}, loadHeadings)...)
	for _, link := range result.Links {
		cells := []string{link.From + ">" + link.To, units.FormatRate(float64(link.Bandwidth)), r.MonthCell(link.Cost), r.traffic(link.Bytes)}
		t.add(slices.Concat(cells, r.loadCells(link.Load))...)
	}
	return t
}

func (c CacheRatios) writeCells() []string {
	cells := []string{percent(c.DailyOverwrite), ""}
	if c.UpdateRatio != nil {
		cells[1] = fraction(*c.UpdateRatio)
	}
	return cells
}

func (r *Report) loadCells(load *Load) []string {
	if load == nil {
		return make([]string, len(loadHeadings))
	}
	pair := func(c Concurrency) string { return fmt.Sprintf("%d / %d", c.P95, c.Peak) }
	return []string{r.rate(load.P95), r.rate(load.Peak), pair(load.Streams), r.ofLinks(pair(load.Fills)), r.ofLinks(grouped(load.Underflows))}
}

// viewerCells leaves out the time to first segment if no link has a latency, since zero would mislead.
func (r *Report) viewerCells(playback *Playback, forecast *Forecast) []string {
	cells := make([]string, len(viewerHeadings))
	timed := slices.ContainsFunc(r.Topology.Links, func(link topology.Link) bool { return link.Latency > 0 })
	if timed && playback != nil && playback.Sessions > 0 {
		cells[0] = fmt.Sprintf("%.1f / %.1f ms", playback.MeanMS, playback.P95MS)
	}
	if forecast != nil {
		cells[1], cells[2] = percent(forecast.Score), percent(forecast.YesterdayScore)
	}
	return cells
}

func (r *Report) rate(bitsPerSecond float64) string {
	if r.UnitSizes {
		return fmt.Sprintf("%.0f/h", bitsPerSecond/8*3600)
	}
	return units.FormatRate(bitsPerSecond)
}

func fraction(value float64) string { return strconv.FormatFloat(value, 'f', 3, 64) }
