package demo

import (
	"fmt"
	"time"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

const day = 24 * time.Hour

// Workload is a synthetic trace, and how it is measured.
type Workload struct {
	Requests []trace.Request
	Warmup   time.Duration
	// About says what the requests are for, after their number.
	About string
}

// Segments is a week of HLS players. It is an eighth of the suburb trace of the manual in titles and in sessions,
// and its segments are five times as long, so that the demo takes seconds.
func Segments(seed uint64) (Workload, error) {
	sessions := workload.Cable(workload.Config{Seed: seed, Days: 7, Items: 125, PerDay: 1000})
	players := workload.Players{Seed: seed, Naming: workload.Folders, Segment: 30 * time.Second}
	requests, err := trace.ReadAll(players.Apply(sessions.Source))
	about := fmt.Sprintf("synthetic requests for HLS playlists and %.0f-second segments", players.Segment.Seconds())
	return Workload{Requests: requests, Warmup: 3 * day, About: about}, err
}

// WholeTitles is the papers' case: two weeks of sessions, each a request for a whole title.
func WholeTitles(seed uint64) (Workload, error) {
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: seed}).Source)
	return Workload{Requests: requests, Warmup: 7 * day, About: "synthetic sessions of whole titles"}, err
}
