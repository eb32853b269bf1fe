// Package traffic adds up what a run's decisions cost, and writes them down.
package traffic

// Counts are what requests cost in some place and time.
type Counts struct {
	Requests       int64 `json:"requests"`
	Hits           int64 `json:"hits"`
	DeliveredBytes int64 `json:"delivered_bytes"`
	HitBytes       int64 `json:"hit_bytes"`
	// MissBytes are all bytes moved to sites: streams, fills and prefetches.
	MissBytes   int64 `json:"miss_bytes"`
	OriginBytes int64 `json:"origin_bytes"`
	WriteBytes  int64 `json:"write_bytes"`
	// Writes counts fills and prefetches.
	Writes int64 `json:"writes"`
}

// Totals cover the whole region after the warm-up.
type Totals struct {
	Counts
	LinkBytes       int64 `json:"link_bytes"`
	BottleneckBytes int64 `json:"bottleneck_bytes"`
	// MinLinkBytes is on the quietest link that does not lead into the origin.
	MinLinkBytes int64 `json:"min_link_bytes"`
}

// Add takes in the counts of another place or time.
func (c *Counts) Add(other Counts) {
	c.Requests += other.Requests
	c.Hits += other.Hits
	c.DeliveredBytes += other.DeliveredBytes
	c.HitBytes += other.HitBytes
	c.MissBytes += other.MissBytes
	c.OriginBytes += other.OriginBytes
	c.WriteBytes += other.WriteBytes
	c.Writes += other.Writes
}

// Ratio divides, and gives zero for a zero whole.
func Ratio[N int64 | float64](part, whole N) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}
