// Package result holds what a backtest or a replay found, and prints it as a table or as JSON.
package result

import (
	"example.com/foresite/internal/backtest/discovery"
	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/settop"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Version numbers the layout of the JSON. Added keys do not change it.
const Version = 1

// Report is the outcome of running policies over one trace.
type Report struct {
	Version int `json:"version"`
	// From and To bound the time after the warm-up, in Unix seconds. To is one past the last decision.
	From int64 `json:"from"`
	To   int64 `json:"to"`
	// WarmupSeconds and SegmentSeconds repeat the run's settings.
	WarmupSeconds  int64 `json:"warmup_seconds"`
	SegmentSeconds int64 `json:"segment_seconds"`
	// UnitSizes is set if every item has size 1, so that bytes count items.
	UnitSizes bool `json:"unit_sizes"`
	// Results has one entry for each capacity and policy: capacities as given, and within each the policies as given.
	Results []Result `json:"results"`
	// Bounds has one entry for each capacity, if they were asked for.
	Bounds []Bound `json:"bounds,omitempty"`
	// Demand scores the forecasts, if metrics were asked for. They are the same under every policy.
	Demand []DemandScore `json:"demand,omitempty"`
	// Logged is what the operator's own cache did, if the trace says.
	Logged *logged.Totals `json:"logged,omitempty"`
	// InventedLinks says that no topology was given. The figures of links and of the origin then mean nothing.
	InventedLinks bool `json:"invented_links,omitempty"`

	// Assumed says what was taken for granted, and Warnings why the results may not be believable. They
	// stay out of the JSON, which is the same for the same requests however they were read.
	Assumed  []string `json:"-"`
	Warnings []string `json:"-"`
	// NamedCapacity says that the first capacity is the user's own.
	NamedCapacity bool `json:"-"`
	// Larger has results that were run only to see what more disk would save.
	Larger []Result `json:"-"`
	// Topology is that of the first capacity. The others differ only in their sites' capacity.
	Topology *topology.Topology `json:"-"`
}

// Assume adds to what was taken for granted.
func (r *Report) Assume(text string) { r.Assumed = append(r.Assumed, text) }

// Warn adds a reason not to believe the results.
func (r *Report) Warn(text string) { r.Warnings = append(r.Warnings, text) }

// Days is the length of the time after the warm-up.
func (r *Report) Days() float64 { return float64(r.To-r.From) / secondsPerDay }

const secondsPerDay = 24 * 3600

// Result is one policy at one capacity.
type Result struct {
	// Policy is the text given, settings included.
	Policy string `json:"policy"`
	traffic.Totals
	// Kind is "conventional", "predictive" or "knows the future".
	Kind        string `json:"kind"`
	KnowsFuture bool   `json:"knows_future"`
	// Capacity is the mean of the sites' capacities, in bytes.
	Capacity int64 `json:"capacity"`
	Ratios
	// Money and Currency are present with prices, and BilledRates with peak prices.
	Money
	Currency    string       `json:"currency,omitempty"`
	BilledRates []BilledRate `json:"billed_rates,omitempty"`

	Sites []Site `json:"sites"`
	Links []Link `json:"links"`
	// Days leaves out those without a decision.
	Days []Day `json:"days"`

	// Pools is present if any site is a pool of set-top boxes, and Discovery if it was asked for.
	Pools     *settop.Report   `json:"pools,omitempty"`
	Discovery []discovery.Cost `json:"discovery,omitempty"`

	// The rest is present only with detailed metrics.

	// Load counts each transfer once, however many links it crosses: it is the miss traffic.
	Load     *Load     `json:"load,omitempty"`
	Timeline *Timeline `json:"timeline,omitempty"`
	Forecast *Forecast `json:"forecast,omitempty"`
	Playback *Playback `json:"playback,omitempty"`
}

// Ratios follow from the totals.
type Ratios struct {
	CacheRatios
	// LinkBalance is min_link_bytes over bottleneck_bytes: 1 is even, and 0 means an idle link.
	LinkBalance float64 `json:"link_balance"`
}

// CacheRatios follow from the counts of a site or a region.
type CacheRatios struct {
	HitRatio     float64 `json:"hit_ratio"`
	ByteHitRatio float64 `json:"byte_hit_ratio"`
	// UpdateRatio is the copies that a site stored for each item that was new to the region, as Avramova
	// and others define it. It needs the detailed metrics, and at least one new item.
	UpdateRatio *float64 `json:"update_ratio,omitempty"`
	// DailyOverwrite is the bytes written in a day, as a share of capacity. For a Day and its sites
	// it is what that day wrote, even if the trace covers only a part of it.
	DailyOverwrite float64 `json:"daily_overwrite"`
}

// Site is one cache site's share.
type Site struct {
	Name     string `json:"name"`
	Capacity int64  `json:"capacity"`
	traffic.Counts
	CacheRatios
	// Money is for the transfers to the site, and its writes. No peak price is in it.
	Money
	// Load is that of the transfers to the site.
	Load     *Load     `json:"load,omitempty"`
	Forecast *Forecast `json:"forecast,omitempty"`
	Playback *Playback `json:"playback,omitempty"`
}

// Link is one direction of a connection.
type Link struct {
	From      string `json:"from"`
	To        string `json:"to"`
	Bandwidth int64  `json:"bandwidth_bps"`
	Bytes     int64  `json:"bytes"`
	// Money has the connection's peak price if this is its busier direction.
	Money
	Load *Load `json:"load,omitempty"`
}

// Day is one calendar day in the region's time zone.
type Day struct {
	Date string `json:"date"`
	// Seconds is how much of the day lies after the warm-up and within the trace.
	Seconds int64 `json:"seconds"`
	traffic.Totals
	Ratios
	// Money has the day's share of the peak prices, by its length.
	Money
	// Sites and Links are in the order of the Result's. A day's loads have no CCDFs.
	Sites    []Site    `json:"sites"`
	Links    []Link    `json:"links"`
	Load     *Load     `json:"load,omitempty"`
	Forecast *Forecast `json:"forecast,omitempty"`
	Playback *Playback `json:"playback,omitempty"`
}

// Load describes the transfers on a link, to a site or in the region, by the fluid model.
type Load struct {
	// P95 and Peak are over the mean rates of five-minute intervals, in bits a second.
	P95  float64 `json:"p95_bps"`
	Peak float64 `json:"peak_bps"`
	// Streams and Fills count transfers under way, and Flows both together. Prefetches count as fills.
	Streams Concurrency `json:"streams"`
	Fills   Concurrency `json:"fills"`
	Flows   Concurrency `json:"flows"`
	// Underflows counts the transfers that fell behind their viewer.
	Underflows int64 `json:"underflows"`
}

// Concurrency is the distribution over time of a number of transfers.
type Concurrency struct {
	Mean float64 `json:"mean"`
	P95  int     `json:"p95"`
	Peak int     `json:"peak"`
	// CCDF rises in Count and ends at the peak. Long ones are thinned out.
	CCDF []Point `json:"ccdf,omitempty"`
}

// Point says for what share of the time at least Count transfers were under way.
type Point struct {
	Count int     `json:"at_least"`
	Share float64 `json:"share"`
}

// Timeline is the miss traffic over time, as mean rates in bits a second. It has at most 2,016 steps.
type Timeline struct {
	Start int64     `json:"start"`
	Step  int64     `json:"step_seconds"`
	Miss  []float64 `json:"miss_bps"`
}

// Playback is the time to first segment: the round trip from a viewer's site to the source.
type Playback struct {
	// Sessions leaves out the requests for later segments.
	Sessions int64   `json:"sessions"`
	MeanMS   float64 `json:"first_segment_mean_ms"`
	P95MS    float64 `json:"first_segment_p95_ms"`
}

// Bound is the least miss traffic that any policy could have had at a capacity. It knows the future.
type Bound struct {
	Capacity    int64 `json:"capacity"`
	MissBytes   int64 `json:"miss_bytes"`
	KnowsFuture bool  `json:"knows_future"`
}
