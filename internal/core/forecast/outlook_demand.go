package forecast

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/forecast/shares"
	"example.com/foresite/internal/core/forecast/totals"
)

// leastADay is the sessions under which a title is not listed at a site. A learnt share is never quite zero.
const leastADay = 0.2

// announcedDoubt is as in reach.Interval: an operator's guess may well be off by half.
const announcedDoubt = 0.25

// listed is a title at a site that gets rows.
type listed struct {
	shares.Share
	inADay float64
	// announced is its pair in the policy's history, if an operator expects demand.
	announced PairID
}

func (o *outlooks) predictDemand() []Horizon {
	now, inService := o.history.Now(), o.history.topo.CacheSites()
	region, sites := o.sessions.totals.Forecast(append(slices.Clone(o.horizons), Day), inService)
	titles := o.listTitles(sites[len(o.horizons)])
	horizons := make([]Horizon, len(o.horizons))
	for i, minutes := range o.horizons {
		h := &horizons[i]
		h.Span = Span{now, now + minutes}
		h.Titles = o.divide(titles, sites[i], reach.MixOf(minutes))
		o.addAnnounced(h, titles, &region[i], sites[i])
		h.Region = expectedOf(region[i])
		for _, site := range inService {
			h.Sites = append(h.Sites, SiteDemand{site, expectedOf(sites[i][site])})
		}
	}
	return horizons
}

func expectedOf(total totals.Total) Expected {
	low, high := reach.Interval(total.Sessions, total.Doubt)
	return Expected{Sessions: total.Sessions, Low: low, High: high, Bytes: total.Bytes}
}

// listTitles keeps those that expect most, given the sites' totals for a day.
func (o *outlooks) listTitles(sites []totals.Total) (titles []listed) {
	h := o.history
	inADay := make([]float64, len(sites))
	for site, total := range sites {
		inADay[site] = total.Sessions
	}
	var announced, found Tally
	h.addAnnounced(&announced, Span{h.Now(), h.Now() + Day})
	for share := range o.sessions.shares.All(leastADay, inADay) {
		title := listed{Share: share, inADay: share.OfSite[reach.Learnt-1] * inADay[share.Site]}
		if pair := h.Find(share.Item, share.Site); announced.Of(pair) > 0 {
			title.announced, title.inADay = pair, max(title.inADay, float64(announced.Of(pair)))
			found.Add(pair, 1)
		}
		titles = append(titles, title)
	}
	for _, id := range announced.Pairs {
		if pair := h.Pair(id); found.Of(id) == 0 && !h.topo.Sites[pair.Site].Retired {
			titles = append(titles, listed{shares.Share{Item: pair.Item, Site: pair.Site}, float64(announced.Of(id)), id})
		}
	}
	return busiest(titles, o.maxRows)
}

// busiest sorts places and not the titles themselves, which are large.
func busiest(titles []listed, most int) []listed {
	places := make([]int, len(titles))
	for i := range places {
		places[i] = i
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(titles[b].inADay, titles[a].inADay), a-b) })
	kept := make([]listed, min(len(titles), most))
	for i := range kept {
		kept[i] = titles[places[i]]
	}
	return kept
}

// divide gives the titles their shares of the sites' totals, and never more than the whole.
func (o *outlooks) divide(titles []listed, sites []totals.Total, mix reach.Mix) []TitleDemand {
	_, usualBytes := o.sessions.shares.PerSession(0)
	rows, sums := make([]TitleDemand, len(titles)), make([]Expected, len(sites))
	for i := range titles {
		title, row := &titles[i], &rows[i]
		requests, bytes := o.sessions.shares.PerSession(title.Item)
		*row = TitleDemand{Site: title.Site, Item: title.Item, Requests: requests}
		row.Sessions = mix.Of(title.OfSite)
		if usualBytes > 0 {
			row.Bytes = row.Sessions * bytes / usualBytes
		}
		sums[row.Site].Sessions += row.Sessions
		sums[row.Site].Bytes += row.Bytes
	}
	for i := range rows {
		row := &rows[i]
		total, sum := sites[row.Site], sums[row.Site]
		row.Expected = expectedOf(totals.Total{
			Sessions: total.Sessions * row.Sessions / max(1, sum.Sessions), Bytes: total.Bytes * row.Bytes / max(1, sum.Bytes),
			Doubt: total.Doubt + mix.Of(titles[i].Doubts),
		})
		row.Requests *= row.Sessions
	}
	return rows
}

// addAnnounced raises a title to what an operator expects of it, and its site and the region by as much.
func (o *outlooks) addAnnounced(h *Horizon, titles []listed, region *totals.Total, sites []totals.Total) {
	var announced Tally
	o.history.addAnnounced(&announced, h.Span)
	for i := range titles {
		row, sessions := &h.Titles[i], float64(announced.Of(titles[i].announced))
		if sessions <= row.Sessions {
			continue
		}
		requests, bytes := o.sessions.shares.PerSession(row.Item)
		more := totals.Total{Sessions: sessions - row.Sessions, Bytes: (sessions - row.Sessions) * bytes, Doubt: announcedDoubt}
		row.Expected = expectedOf(totals.Total{Sessions: sessions, Bytes: row.Bytes + more.Bytes, Doubt: announcedDoubt})
		row.Requests = sessions * requests
		raise(&sites[row.Site], more)
		raise(region, more)
	}
}

// raise adds the two parts' errors as if they were independent.
func raise(total *totals.Total, more totals.Total) {
	variance := total.Doubt*total.Sessions*total.Sessions + more.Doubt*more.Sessions*more.Sessions
	total.Sessions += more.Sessions
	total.Bytes += more.Bytes
	total.Doubt = variance / (total.Sessions * total.Sessions)
}
