package shares

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

type siteCount struct {
	Site     topology.SiteID
	Sessions float32
}

// trustLevels is the number of values that are tried for how many sessions the region's division among its sites
// counts for, beside a title's own. They run from a quarter, where each site has titles of its own, to 256.
const trustLevels = 6

func trust(level int) float64 { return float64(int(1)<<(2*level)) / 4 }

// tastes learns how far the sites differ in what they watch.
type tastes struct {
	Sessions []float32 // by site
	All      float32
	// Scores sums, for each trust, the logarithm of the chance that it gave each session's site.
	Scores [trustLevels]float64
}

func (t *tastes) learn(of *title, site topology.SiteID) {
	at := slices.IndexFunc(of.Sites, func(c siteCount) bool { return c.Site == site })
	if at < 0 {
		at, of.Sites = len(of.Sites), append(of.Sites, siteCount{Site: site})
	}
	ofSite := model.At(&t.Sessions, site)
	*ofSite++
	t.All++
	for level := range t.Scores {
		t.Scores[level] += math.Log(t.affinity(of, of.Sites[at], trust(level)))
	}
	of.Sites[at].Sessions++
}

// affinity is a title's share of a site's sessions, over its share of the region's.
func (t *tastes) affinity(of *title, at siteCount, trust float64) float64 {
	own := 0.0
	if at.Sessions > 0 {
		own = float64(at.Sessions) * float64(t.All) / float64(t.Sessions[at.Site])
	}
	return (own + trust) / (float64(of.Counts.Sessions[longest]) + trust)
}

func (t *tastes) bestTrust() float64 {
	return trust(slices.Index(t.Scores[:], slices.Max(t.Scores[:])))
}

func (t *tastes) decay(kept float32) {
	t.All *= kept
	for site := range t.Sessions {
		t.Sessions[site] *= kept
	}
	for level := range t.Scores {
		t.Scores[level] *= float64(kept)
	}
}
