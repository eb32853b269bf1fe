package lastday

import (
	"math"

	"example.com/foresite/internal/core/baseline"
	"example.com/foresite/internal/core/traffic"
)

// Day is a region's last 24 hours, or as much of them as was recorded.
type Day struct {
	// Total covers all the spans. Its LRU is nil.
	Total Span `json:"total"`
	// Compared covers the spans that have figures for LRU, and is nil if they hold no request.
	Compared *Span `json:"compared,omitempty"`
	// Saving is the share of LRU's miss bytes in that time that the policy did not move. It may be negative.
	Saving *float64 `json:"saving,omitempty"`
	// Sample is the share of the items that LRU runs on now. Below 1 its figures are estimates.
	Sample float64 `json:"lru_sample"`
	// Cold says that LRU has lately started from the policy's own copies, so its figures are held back.
	Cold bool `json:"lru_cold"`
	// Spans are quarters of an hour, the oldest first. The first and the last may be shorter.
	Spans []Span `json:"spans"`
}

// Span is what the decisions of some time cost. A stream counts when its session ends.
type Span struct {
	From    int64 `json:"from"`
	Seconds int64 `json:"seconds"`
	traffic.Usage
	// LRU is what the same requests would have cost under that policy, or nil.
	LRU *traffic.Usage `json:"lru,omitempty"`
}

// Day works the figures out. Its cost follows the sites and links.
func (r *Recorder) Day() Day {
	s := &r.state
	day := Day{Sample: r.Baseline.Share(), Cold: r.Baseline.Cold(), Spans: []Span{}}
	if s.Began == 0 {
		return day
	}
	records := map[int64]record{spanOf(s.Now): r.openSpan()}
	for _, closed := range s.Closed {
		records[closed.From] = closed
	}
	var compared Span
	var sample baseline.Pair
	isCompared := !day.Cold
	for from := max(firstSpan(s.Now), spanOf(s.Began)); from <= s.Now; from += spanSeconds {
		found, isRecorded := records[from]
		if isRecorded {
			isCompared = found.Compared
		}
		span := Span{From: max(from, s.Began), Usage: found.Whole}
		span.Seconds = min(from+spanSeconds, s.Now+1) - span.From
		if isCompared {
			span.LRU = estimate(found.Whole, found.Sample)
			sample = baseline.Pair{Own: sample.Own.Plus(found.Sample.Own), LRU: sample.LRU.Plus(found.Sample.LRU)}
			compared.extend(&span)
		}
		day.Total.extend(&span)
		day.Spans = append(day.Spans, span)
	}
	if sample.Own.Requests > 0 {
		compared.LRU = estimate(compared.Usage, sample)
		day.Compared = &compared
	}
	if day.Compared != nil && compared.LRU.MissBytes > 0 {
		day.Saving = new(1 - traffic.Ratio(compared.MissBytes, compared.LRU.MissBytes))
	}
	return day
}

func (s *Span) extend(next *Span) {
	if s.Seconds == 0 {
		s.From = next.From
	}
	s.Seconds += next.Seconds
	s.Usage = s.Plus(next.Usage)
}

// estimate scales what the whole region cost by how LRU compared on the sample. That cancels the luck of the draw,
// which the two share. Hits go by the misses, since a few popular items would decide the sample's hits.
func estimate(whole traffic.Usage, sample baseline.Pair) *traffic.Usage {
	own, lru := sample.Own, sample.LRU
	misses := scale(whole.Requests-whole.Hits, own.Requests-own.Hits, lru.Requests-lru.Hits)
	return &traffic.Usage{
		Requests:    whole.Requests,
		Hits:        max(0, whole.Requests-misses),
		MissBytes:   scale(whole.MissBytes, own.MissBytes, lru.MissBytes),
		OriginBytes: scale(whole.OriginBytes, own.OriginBytes, lru.OriginBytes),
		LinkBytes:   scale(whole.LinkBytes, own.LinkBytes, lru.LinkBytes),
		WriteBytes:  scale(whole.WriteBytes, own.WriteBytes, lru.WriteBytes),
	}
}

func scale(whole, own, lru int64) int64 {
	if own <= 0 || own == whole {
		return whole - own + lru
	}
	return int64(math.Round(float64(whole) * traffic.Ratio(lru, own)))
}
