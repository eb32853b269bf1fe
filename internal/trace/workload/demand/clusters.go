package demand

import "fmt"

// Clustering is a way in which Avramova and others divide titles, named by its number of clusters.
type Clustering int

// DefaultClustering is the one that came closest to the titles that they measured.
const DefaultClustering Clustering = 8

// Check fails for a number that the paper lacks.
func (c Clustering) Check() error {
	if c.Published() == nil {
		return fmt.Errorf("clusters must be 1, 2, 8 or 10, not %d", c)
	}
	return nil
}

// Cluster is a share of the titles, and their mean curve.
type Cluster struct {
	Name  string  `json:"name"`
	Share float64 `json:"share"`
	Mean  Curve   `json:"mean"`
}

// Published is the paper's Table I, where Rho is in millions of views.
//
// Its ten clusters have the labels of two exponential rows swapped. These names follow the figures, which
// are those of the eight.
func (c Clustering) Published() []Cluster {
	exponential := []Cluster{
		{"niche-brief-exponential", 0.026, Curve{0.002, 2.085, 397199.740}},
		{"popular-brief-exponential", 0.021, Curve{0.016, 2.197, 1480276.614}},
		{"niche-lasting-exponential", 0.018, Curve{0.002, 66.648, 1227178.647}},
		{"popular-lasting-exponential", 0.015, Curve{0.015, 62.736, 772280.050}},
	}
	return map[Clustering][]Cluster{
		1: {{"all", 1, Curve{0.009, 14.364, 75036.837}}},
		2: {
			{"power", 0.92, Curve{0.009, 13.139, 0.858}},
			{"exponential", 0.08, Curve{0.008, 28.474, 939955.379}},
		},
		8: append([]Cluster{
			{"niche-brief-power", 0.569, Curve{0.002, 2.114, 0.814}},
			{"popular-brief-power", 0.266, Curve{0.023, 2.952, 0.930}},
			{"niche-lasting-power", 0.038, Curve{0.002, 90.219, 0.933}},
			{"popular-lasting-power", 0.048, Curve{0.025, 140.831, 0.914}},
		}, exponential...),
		10: append([]Cluster{
			{"niche-brief-power", 0.569, Curve{0.002, 2.117, 0.815}},
			{"popular-brief-power", 0.266, Curve{0.023, 2.952, 0.930}},
			{"niche-lasting-power", 0.027, Curve{0.002, 30.710, 1.215}},
			{"popular-lasting-power", 0.026, Curve{0.026, 30.311, 1.124}},
			{"niche-enduring-power", 0.011, Curve{0.002, 235.686, 0.242}},
			{"popular-enduring-power", 0.021, Curve{0.025, 276.612, 0.655}},
		}, exponential...),
	}[c]
}

const (
	// enduringTau is the second threshold that ten clusters put on the Tau of a power law.
	enduringTau = 90
	// popularShare is the paper's threshold of 5,000 views over its mean Rho of 9,000. As a share it suits any audience.
	popularShare = 5.0 / 9
)

// nameOf is the cluster of a curve, given the Rho from which a title is popular.
func (c Clustering) nameOf(curve Curve, popularRho float64) string {
	audience := "niche-"
	if curve.Rho >= popularRho {
		audience = "popular-"
	}
	switch {
	case c == 1:
		return "all"
	case c == 2:
		return curve.tail()
	case c == 10 && curve.Tau >= enduringTau && curve.Alpha < exponentialAlpha:
		return audience + "enduring-power"
	}
	return audience + curve.Shape()
}

// Divide makes Table I of the fitted titles, and gives each its cluster. An empty cluster is left out.
func (s *Survey) Divide(c Clustering) {
	popularRho := popularShare * meanCurve(s.Fits).Rho
	members := map[string][]TitleFit{}
	for i := range s.Fits {
		f := &s.Fits[i]
		f.Cluster = c.nameOf(f.Curve, popularRho)
		members[f.Cluster] = append(members[f.Cluster], *f)
	}
	s.Clusters = nil
	for _, published := range c.Published() {
		if fits := members[published.Name]; len(fits) > 0 {
			s.Clusters = append(s.Clusters, Cluster{published.Name, float64(len(fits)) / float64(len(s.Fits)), meanCurve(fits)})
		}
	}
}

func meanCurve(fits []TitleFit) (mean Curve) {
	titles := float64(len(fits))
	for _, f := range fits {
		mean.Rho += f.Rho / titles
		mean.Tau += f.Tau / titles
		mean.Alpha += f.Alpha / titles
	}
	return mean
}
