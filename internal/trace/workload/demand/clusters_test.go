package demand

import (
	"math"
	"slices"
	"strings"
	"testing"
)

var clusterings = []Clustering{1, 2, 8, 10}

// The four tables describe the same titles, so a mistyped figure shows in their means.
func TestEveryClusteringHasTheMeansOfAllTitles(t *testing.T) {
	for _, c := range clusterings {
		var shares float64
		var mean Curve
		for _, row := range c.Published() {
			shares += row.Share
			mean = Curve{mean.Rho + row.Share*row.Mean.Rho, mean.Tau + row.Share*row.Mean.Tau, mean.Alpha + row.Share*row.Mean.Alpha}
		}
		if len(c.Published()) != int(c) || math.Abs(shares-1) > 0.002 || // the paper rounds its shares
			!near(mean.Rho, 0.009, 0.05) || !near(mean.Tau, 14.364, 0.02) || !near(mean.Alpha, 75036.837, 0.01) {
			t.Errorf("%d clusters have the shares %v and the mean %+v", c, shares, mean)
		}
	}
}

func TestAPublishedMeanLiesInItsOwnCluster(t *testing.T) {
	for _, c := range clusterings {
		for _, row := range c.Published() {
			if got := c.nameOf(row.Mean, 0.005); got != row.Name {
				t.Errorf("of %d clusters, the mean of %s is in %s", c, row.Name, got)
			}
		}
	}
}

func TestDivideGivesSharesAndMeans(t *testing.T) {
	s := &Survey{}
	for _, curve := range []Curve{{100, 2, 1}, {200, 4, 2}, {1300, 100, 1}, {2000, 30, 400}} { // popular from 500 views
		s.Fits = append(s.Fits, TitleFit{Fit: Fit{Curve: curve}})
	}
	brief := Cluster{"niche-brief-power", 0.5, Curve{150, 3, 1.5}}
	last := Cluster{"popular-lasting-exponential", 0.25, Curve{2000, 30, 400}}
	for c, want := range map[Clustering][]Cluster{
		1:  {{"all", 1, Curve{900, 34, 101}}},
		2:  {{"power", 0.75, meanCurve(s.Fits[:3])}, {"exponential", 0.25, last.Mean}},
		8:  {brief, {"popular-lasting-power", 0.25, Curve{1300, 100, 1}}, last},
		10: {brief, {"popular-enduring-power", 0.25, Curve{1300, 100, 1}}, last},
	} {
		s.Divide(c)
		if !slices.Equal(s.Clusters, want) || s.Fits[0].Cluster != want[0].Name || !strings.Contains(s.Text(0), "  "+want[0].Name+"\n") {
			t.Errorf("%d clusters are %+v, want %+v", c, s.Clusters, want)
		}
	}
}
