package result

import "strings"

// Forecast compares each hour's forecast of each title's sessions at each site with what came.
type Forecast struct {
	// Requests counts the sessions. Error and YesterdayError are sums of absolute differences, divided by that.
	Requests       int64   `json:"requests"`
	Error          float64 `json:"error"`
	YesterdayError float64 `json:"same_as_yesterday_error"`
	// Score and YesterdayScore are as in a DemandScore.
	Score          float64 `json:"score,omitempty"`
	YesterdayScore float64 `json:"same_as_yesterday_score,omitempty"`
}

// DemandScore compares the rows of one level and horizon of the demand topic with the sessions that came.
type DemandScore struct {
	Level   string `json:"level"`
	Horizon int64  `json:"horizon"` // seconds
	// Spans counts those that were scored. Those of sites and of the region may overlap.
	Spans int64 `json:"spans"`
	// Score is the root of the summed squared differences, over that of a forecast of zero.
	Score          float64 `json:"score"`
	YesterdayScore float64 `json:"same_as_yesterday_score"`
	// Error is the sum of the absolute differences, divided by the sessions.
	Error          float64 `json:"error"`
	YesterdayError float64 `json:"same_as_yesterday_error"`
	// Forecast is the rows' sum, and Listed the sessions that had a row. Both are shares of the sessions.
	Forecast float64 `json:"forecast"`
	Listed   float64 `json:"listed"`
	// Held is the share of the rows whose intervals held the outcome.
	Held float64 `json:"in_interval"`
}

const demandLegend = `
A forecast's score is its root squared error, where a forecast of zero scores 100%. Its error is the absolute one,
which for sparse titles favours zero. Both are beside those of the guess "same as yesterday". Sum is of the rows,
against all sessions. An interval should hold 80% of outcomes, and holds more where most are zero.
`

func (r *Report) writeDemandScores(text *strings.Builder) {
	if len(r.Demand) == 0 {
		return
	}
	t := &table{labels: 1}
	t.add("Forecast", "Ahead", "Spans", "Score", "Yesterday's", "Error", "Yesterday's", "Sum", "In interval")
	for _, s := range r.Demand {
		t.add(s.Level, span(s.Horizon), grouped(s.Spans), percent(s.Score), percent(s.YesterdayScore),
			percent(s.Error), percent(s.YesterdayError), percent(s.Forecast), percent(s.Held))
	}
	text.WriteString("\n")
	t.write(text)
	text.WriteString(demandLegend)
}
