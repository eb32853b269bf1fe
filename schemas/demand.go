package schemas

// The levels of Demand.
const (
	// DemandRegion counts everything in the region. It is the sum of the DemandSite rows.
	DemandRegion = "region"
	// DemandSite counts everything at Site, the titles without a row too.
	DemandSite = "site"
	// DemandTitle counts Title at Site. An item of no title stands for itself.
	DemandTitle = "title"
	// DemandLink is the load of Link: Flows and Bytes. There are none unless flows have been reported within a day.
	DemandLink = "link"
)

// Demand is what is expected in the Horizon seconds that follow Time.
type Demand struct {
	Level   string `json:"level"`
	Time    int64  `json:"time"` // Unix seconds
	Horizon int64  `json:"horizon"`
	Site    string `json:"site,omitempty"`
	Title   string `json:"title,omitempty"`
	Link    string `json:"link,omitempty"`
	// Requests is the sessions expected to start. Four outcomes of five are from Low to High.
	Requests float32 `json:"requests"`
	Low      float32 `json:"low"`
	High     float32 `json:"high"`
	// Bytes is what the span's requests are expected to deliver, or to cross the link.
	Bytes int64 `json:"bytes"`
	// Flows is a link's mean flows a minute.
	Flows float32 `json:"flows,omitempty"`
}

// DemandTable reads and writes demand forecasts.
var DemandTable = newTable("demand",
	textColumn("level", func(r *Demand) *string { return &r.Level }),
	int64Column("time", func(r *Demand) *int64 { return &r.Time }),
	int64Column("horizon", func(r *Demand) *int64 { return &r.Horizon }),
	textColumn("site", func(r *Demand) *string { return &r.Site }),
	textColumn("title", func(r *Demand) *string { return &r.Title }),
	textColumn("link", func(r *Demand) *string { return &r.Link }),
	float32Column("requests", func(r *Demand) *float32 { return &r.Requests }),
	float32Column("low", func(r *Demand) *float32 { return &r.Low }),
	float32Column("high", func(r *Demand) *float32 { return &r.High }),
	int64Column("bytes", func(r *Demand) *int64 { return &r.Bytes }),
	float32Column("flows", func(r *Demand) *float32 { return &r.Flows }),
)
