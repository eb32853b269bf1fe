package traffic

// Usage is the part of a region's Totals by which two policies are compared. Unlike those, it can be subtracted.
type Usage struct {
	Requests    int64 `json:"requests"`
	Hits        int64 `json:"hits"`
	MissBytes   int64 `json:"miss_bytes"`
	OriginBytes int64 `json:"origin_bytes"`
	LinkBytes   int64 `json:"link_bytes"`
	WriteBytes  int64 `json:"write_bytes"`
}

// Usage sums the sites and links.
func (a Account) Usage() Usage {
	var all Counts
	for _, counts := range a.Sites {
		all.Add(counts)
	}
	u := Usage{Requests: all.Requests, Hits: all.Hits, MissBytes: all.MissBytes, OriginBytes: all.OriginBytes, WriteBytes: all.WriteBytes}
	for _, bytes := range a.Links {
		u.LinkBytes += bytes
	}
	return u
}

// Plus adds each figure.
func (u Usage) Plus(v Usage) Usage {
	return Usage{
		u.Requests + v.Requests, u.Hits + v.Hits, u.MissBytes + v.MissBytes,
		u.OriginBytes + v.OriginBytes, u.LinkBytes + v.LinkBytes, u.WriteBytes + v.WriteBytes,
	}
}

// Minus subtracts each figure.
func (u Usage) Minus(v Usage) Usage { return u.Plus(v.Times(-1)) }

// Times scales each figure.
func (u Usage) Times(n int64) Usage {
	return Usage{n * u.Requests, n * u.Hits, n * u.MissBytes, n * u.OriginBytes, n * u.LinkBytes, n * u.WriteBytes}
}
