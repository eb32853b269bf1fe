package shares

import (
	"iter"

	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Share is the forecast of a title at a site.
type Share struct {
	Item model.ItemID
	Site topology.SiteID
	// OfSite is its share of the site's sessions at each learnt horizon, and Doubts are as in reach.Interval.
	OfSite, Doubts [reach.Learnt]float64
}

// All yields the titles at sites that expect at least so many sessions in a day, given each site's, by site.
func (t *Table) All(least float64, inADay []float64) iter.Seq[Share] {
	return func(yield func(Share) bool) {
		s := &t.state
		trust, atSite := s.Tastes.bestTrust(), make([]float32, max(len(inADay), len(s.Tastes.Sessions)))
		whole := t.rates()
		for _, each := range t.titles.All() {
			ofRegion := t.ofRegion(each, &whole)
			clear(atSite)
			for _, count := range each.Sites {
				atSite[count.Site] = count.Sessions
			}
			for site, sessions := range inADay {
				affinity := s.Tastes.affinity(each, siteCount{topology.SiteID(site), atSite[site]}, trust)
				if ofRegion.OfSite[reach.Learnt-1]*affinity*sessions < least {
					continue
				}
				share := ofRegion
				share.Site = topology.SiteID(site)
				for h := range share.OfSite {
					share.OfSite[h] *= affinity
					share.Doubts[h] += 1 / (1 + trust + float64(atSite[site])) // the affinity is itself a guess
				}
				if !yield(share) {
					return
				}
			}
		}
	}
}

func (t *Table) ofRegion(of *title, whole *[reach.Learnt]float64) Share {
	share := Share{Item: of.Item}
	f, class := t.describe(of), t.classOf(of)
	for h := range t.state.Models {
		m := &t.state.Models[h].Classes[class]
		share.OfSite[h], share.Doubts[h] = m.rate(class, &f[h])/whole[h], m.doubt()
	}
	return share
}

func (t *Table) regionRate() float64 {
	return float64(t.state.Region.Sessions[longest]) / (t.state.Exposure.Recent[longest] + quietExposure)
}

// rates is the sum over all titles, and those still unknown, at each learnt horizon.
func (t *Table) rates() (rates [reach.Learnt]float64) {
	s := &t.state
	for h := range rates {
		rates[h] = s.Newcomers.rate(h, t.regionRate())
	}
	for _, each := range t.titles.All() {
		f, class := t.describe(each), t.classOf(each)
		for h := range rates {
			rates[h] += s.Models[h].Classes[class].rate(class, &f[h])
		}
	}
	return rates
}

// Lifts is the region's coming rate as the sum of its titles', over its rate in the last days. It knows how soon a
// release will fade, which the totals alone cannot tell. It is zero until the weights have had some days to settle.
func (t *Table) Lifts() (lifts [reach.Learnt]float64) {
	if s := &t.state; s.Admitted == 0 || s.Step < s.First+2*settlingSteps {
		return lifts
	}
	lifts = t.rates()
	for h := range lifts {
		lifts[h] /= t.regionRate()
	}
	return lifts
}

// meanTrust is how many sessions the region's means count for, beside a title's own.
const meanTrust = 0.5

// PerSession is the requests and the bytes of a title's mean session. A title that is not known has the region's.
func (t *Table) PerSession(item model.ItemID) (requests, bytes float64) {
	region := &t.state.Region
	requests = 1
	if region.Requests > 0 {
		requests = region.Requests / float64(region.Sessions[longest])
		bytes = region.Bytes / float64(region.Sessions[longest])
	}
	if found := t.find(item); found != nil {
		sessions := float64(found.Counts.Sessions[longest]) + meanTrust
		requests = (found.Counts.Requests + meanTrust*requests) / sessions
		bytes = (found.Counts.Bytes + meanTrust*bytes) / sessions
	}
	return requests, max(0, bytes)
}
