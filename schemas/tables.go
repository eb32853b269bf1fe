package schemas

// Penalty is a row of a penalty update: the cost of not holding a byte of Item at Site. A row with a
// Link instead prices a byte on that link.
type Penalty struct {
	// Offset is that of the event which the row follows from.
	Offset int64 `json:"offset"`
	// Step counts, from 0, what that event gave rise to, such as the ends that fall due before a
	// request. The row precedes that step.
	Step  int64   `json:"step"`
	Site  string  `json:"site,omitempty"`
	Item  string  `json:"item,omitempty"`
	Link  string  `json:"link,omitempty"`
	Size  int64   `json:"size"`
	Value float32 `json:"value"`
	// Terms let the policy work out the value at a later time. Each policy defines its own.
	Terms []float32 `json:"terms,omitempty"`
}

// PenaltyTable reads and writes penalty updates.
var PenaltyTable = newTable("penalties",
	int64Column("offset", func(r *Penalty) *int64 { return &r.Offset }),
	int64Column("step", func(r *Penalty) *int64 { return &r.Step }),
	textColumn("site", func(r *Penalty) *string { return &r.Site }),
	textColumn("item", func(r *Penalty) *string { return &r.Item }),
	textColumn("link", func(r *Penalty) *string { return &r.Link }),
	int64Column("size", func(r *Penalty) *int64 { return &r.Size }),
	float32Column("value", func(r *Penalty) *float32 { return &r.Value }),
	listColumn("terms", func(r *Penalty) *[]float32 { return &r.Terms }),
)

// Decision is one step that the placer took. Every request has exactly one hit, stream or fill.
type Decision struct {
	// Offset is that of the event which the decision follows from.
	Offset int64 `json:"offset"`
	// Event counts the region's accepted events up to that one. Duplicates do not move it.
	Event int64  `json:"event"`
	Time  int64  `json:"time"`
	Op    Op     `json:"op"`
	Site  string `json:"site,omitempty"`
	Item  string `json:"item,omitempty"`
	Size  int64  `json:"size,omitempty"`
	Path  string `json:"path,omitempty"`
	Group int64  `json:"group,omitempty"`
	// Sequence is that of the command, for the ops that are commands.
	Sequence int64  `json:"sequence,omitempty"`
	Detail   string `json:"detail,omitempty"`
}

// DecisionTable reads and writes decisions.
var DecisionTable = newTable("decisions",
	int64Column("offset", func(r *Decision) *int64 { return &r.Offset }),
	int64Column("event", func(r *Decision) *int64 { return &r.Event }),
	int64Column("time", func(r *Decision) *int64 { return &r.Time }),
	textColumn("op", func(r *Decision) *string { return (*string)(&r.Op) }),
	textColumn("site", func(r *Decision) *string { return &r.Site }),
	textColumn("item", func(r *Decision) *string { return &r.Item }),
	int64Column("size", func(r *Decision) *int64 { return &r.Size }),
	textColumn("path", func(r *Decision) *string { return &r.Path }),
	int64Column("group", func(r *Decision) *int64 { return &r.Group }),
	int64Column("sequence", func(r *Decision) *int64 { return &r.Sequence }),
	textColumn("detail", func(r *Decision) *string { return &r.Detail }),
)

// The kinds of Forecast.
const (
	// ForecastDemand is the requests for Item at Site within the horizon. For a title, those for all its segments.
	ForecastDemand = "demand"
	// ForecastLoad is the mean flows a minute on Link within the horizon.
	ForecastLoad = "load"
)

// Forecast is a prediction for the Horizon seconds that follow Time.
type Forecast struct {
	Kind    string  `json:"kind"`
	Time    int64   `json:"time"` // Unix seconds
	Horizon int64   `json:"horizon"`
	Site    string  `json:"site,omitempty"`
	Item    string  `json:"item,omitempty"`
	Link    string  `json:"link,omitempty"`
	Value   float32 `json:"value"`
}

// ForecastTable reads and writes forecasts.
var ForecastTable = newTable("forecasts",
	textColumn("kind", func(r *Forecast) *string { return &r.Kind }),
	int64Column("time", func(r *Forecast) *int64 { return &r.Time }),
	int64Column("horizon", func(r *Forecast) *int64 { return &r.Horizon }),
	textColumn("site", func(r *Forecast) *string { return &r.Site }),
	textColumn("item", func(r *Forecast) *string { return &r.Item }),
	textColumn("link", func(r *Forecast) *string { return &r.Link }),
	float32Column("value", func(r *Forecast) *float32 { return &r.Value }),
)
