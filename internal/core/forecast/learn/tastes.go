package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// likenessPairs is how many pairs of an item's requests count as much as the belief that all sites like it alike.
const likenessPairs = 20

// AppendTastes appends, by site, the share of an item's requests that each can expect.
func (l *Learner) AppendTastes(tastes []float32, item model.ItemID) []float32 {
	s, first := &l.state, len(tastes)
	tastes = append(tastes, make([]float32, len(s.Around.Shares))...)
	counts := tastes[first:]
	for p := range s.Ledger.pairsOf(s.Ledger.record(s.Ledger.find(item))) {
		counts[p.Site] = p.Tally.at(s.Clock.Now)[longRun]
	}
	requests, trust := shareTrust(counts, s.Around.Shares)
	for site, share := range s.Around.Shares {
		counts[site] = (counts[site] + float32(trust*share)) / (requests + trust)
	}
	counts[topology.Origin] = 0
	return tastes
}

// shareTrust returns an item's requests, and how many the sites' usual shares count for beside them. That is fewer
// the more often two of its requests come from one site, as those for local news do.
func shareTrust(counts, shares []float32) (requests, trust float32) {
	var together, byChance float32
	for site, count := range counts {
		requests += count
		together += float32(count*positive(count-1)) / 2
		byChance += float32(shares[site] * shares[site])
	}
	const usual = 1.0 / (tasteRequests + 1)
	pairs := float32(requests*positive(requests-1)) / 2
	excess := (together - float32(pairs*byChance)) / max(1-byChance, 0.01)
	local := clamp((excess+likenessPairs*usual)/(pairs+likenessPairs), usual, 0.9)
	return requests, 1/local - 1
}
