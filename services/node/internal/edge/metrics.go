package edge

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/foresite/services/node/internal/fetch"
)

// How a viewer's request was answered, as the metrics and the StatusHeader say it.
const (
	resultHit  = "hit"
	resultMiss = "miss"
	resultPass = "pass"
)

type metrics struct {
	hit, miss, pass                                           result
	fetched, failovers, peers, fills, revalidations, refusals *prometheus.CounterVec
	stale                                                     prometheus.Counter
}

// result is one way to answer a viewer.
type result struct {
	header              []string
	requests, delivered prometheus.Counter
}

func newMetrics(c *Cache) *metrics {
	with := promauto.With(c.cfg.Metrics)
	gauge := func(name, help string, value func() int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: "foresite_node_" + name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help, label string, values ...string) *prometheus.CounterVec {
		vector := with.NewCounterVec(prometheus.CounterOpts{Name: "foresite_node_" + name, Help: help}, []string{label})
		for _, value := range values { // a rate would miss the first count of a series that began with it
			vector.WithLabelValues(value)
		}
		return vector
	}
	gauge("items", "Items held or being filled.", func() int64 { return int64(c.cfg.Store.Usage().Items) })
	gauge("used_bytes", "Bytes of items on disk, with fills at their full size.", func() int64 { return c.cfg.Store.Usage().Bytes })
	gauge("capacity_bytes", "The site's capacity.", func() int64 { return c.cfg.Store.Usage().Capacity })
	gauge("spool_bytes", "Memory that holds misses and playlists.", c.spool.Used)
	gauge("peer_streams", "Transfers to peers in progress.", func() int64 { return int64(len(c.peerSlots)) })
	origin := c.cfg.Map.Sources(nil, fetch.ForViewer)[0].Site
	requests := counter("requests_total", "Viewers' requests.", "result")
	delivered := counter("delivered_bytes_total", "Bytes sent to viewers, except in answers to their own requests to the origin.", "result")
	resultOf := func(name string) result {
		return result{[]string{name}, requests.WithLabelValues(name), delivered.WithLabelValues(name)}
	}
	return &metrics{
		hit: resultOf(resultHit), miss: resultOf(resultMiss), pass: resultOf(resultPass),
		stale:         with.NewCounter(prometheus.CounterOpts{Name: "foresite_node_stale_answers_total", Help: "Requests served from an expired copy."}),
		refusals:      counter("refusals_total", "Viewers' requests that the node refused.", "reason", "blocked", "denied", "unchecked"),
		fetched:       counter("fetched_bytes_total", "Bytes of items received.", "source", origin),
		failovers:     counter("source_failures_total", "Times that a source aborted or failed.", "source", origin),
		peers:         counter("peer_requests_total", "Requests from peers.", "result", "confirmed", "absent", "busy", "invalid", "forbidden"),
		fills:         counter("fills_total", "Fills and prefetches that have ended.", "result", "stored", "cancelled", "failed"),
		revalidations: counter("revalidations_total", "Checks of expired copies with the origin.", "result", "unchanged", "changed", "unanswered"),
	}
}
