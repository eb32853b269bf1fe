package schemas

// Bill is what a region's decisions have cost at the topology's prices. Envelope.Bill holds it as JSON.
type Bill struct {
	Currency string `json:"currency,omitempty"`
	// Cost is from Since on, in Unix seconds.
	Since int64 `json:"since"`
	Cost  Cost  `json:"cost"`
	// Monthly is for 30 days: of bytes at the last day's pace, and of the billed rates as they stand.
	Monthly Cost `json:"monthly"`
	// Links has the dearest of those with a peak price.
	Links []BilledLink `json:"billed_rates,omitempty"`
}

// Cost is an amount of money and its parts.
type Cost struct {
	Total  float64 `json:"total"`
	Origin float64 `json:"origin"`
	// Links is what their bytes cost, and Peak what their billed rates do.
	Links  float64 `json:"links"`
	Peak   float64 `json:"peak"`
	Writes float64 `json:"writes"`
}

// BilledLink is the busier direction of a link with a peak price.
type BilledLink struct {
	Name string `json:"name"`
	// Rate is the 95th percentile of the last 30 days' five-minute means, in bits a second.
	Rate    float64 `json:"p95_bps"`
	Monthly float64 `json:"monthly"`
}
