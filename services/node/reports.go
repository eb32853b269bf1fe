package node

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
)

// missedHeartbeats is how many may fail to arrive before the site counts as down.
const missedHeartbeats = 3

// reportPeriodically sends heartbeats, and does the other brief chores. A heartbeat is queued only once
// Kafka has the one before, so an outage does not pile them up.
func (n *node) reportPeriodically(ctx context.Context) {
	heartbeats := time.NewTicker(n.Heartbeat)
	defer heartbeats.Stop()
	heartbeat := n.reportHealth(false)
	var lastFault string
	for {
		select {
		case <-ctx.Done():
			n.reportHealth(true)
			return
		case now := <-heartbeats.C:
			n.cache.Tick(now)
			if n.outbox.has(heartbeat) {
				heartbeat = n.reportHealth(false)
			}
			if err := n.reshape(); err == nil {
				lastFault = ""
			} else if err.Error() != lastFault {
				lastFault = err.Error()
				n.Log.Error().Err(err).Msg("keeping the previous topology")
			}
		}
	}
}

func (n *node) reportHealth(down bool) int64 {
	ttl := int64(math.Ceil(missedHeartbeats*n.Heartbeat.Seconds())) + 1 // times of arrival are whole seconds
	return n.outbox.put(schemas.Event{Kind: schemas.KindHealth, Down: down, TTL: ttl, Applied: n.snapshot().Cursor.Applied})
}

func (n *node) lost(item string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.reportLost(item)
}

// reportLost needs the lock. It says nothing of an item that a later command has brought back.
func (n *node) reportLost(item string) {
	if !n.store.Has(item) && !n.outbox.offer(schemas.Event{Kind: schemas.KindLost, Item: item, Applied: n.state.Cursor.Applied}) {
		notify(n.wantInventory)
	}
}

// saveStates lets a moment pass between saves, since each waits for the disk and holds up fills meanwhile.
func (n *node) saveStates(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-n.stateChanged:
			n.saveState()
			pause(ctx, time.Second)
		}
	}
}

// saveState may lag: after a crash the last commands come again, and lead to the same holdings.
func (n *node) saveState() {
	if err := n.store.SaveState(n.snapshot()); err != nil {
		n.Log.Error().Err(err).Msg("cannot save the node's place in its commands")
	}
}

func (n *node) reshape() error {
	topo, err := n.Topology()
	if err != nil || topo == n.topo {
		return err
	}
	if topo.Region != n.region {
		return errors.New("a running node cannot move to another region")
	}
	sites, err := fetch.NewMap(topo, n.Site)
	if err != nil {
		return err
	}
	n.topo = topo
	n.cache.Reshape(sites)
	n.store.Resize(n.capacity(topo))
	n.Log.Info().Int64("capacity", n.capacity(topo)).Msg("took up a new topology")
	return nil
}

func (n *node) registerMetrics(router *router) {
	with := promauto.With(n.Server.Metrics)
	gauge := func(name, help string, value func() int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: "foresite_node_" + name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help string, value func() int64) {
		with.NewCounterFunc(prometheus.CounterOpts{Name: "foresite_node_" + name, Help: help}, func() float64 { return float64(value()) })
	}
	gauge("applied_command", "The sequence number of the last command applied.", func() int64 { return int64(n.snapshot().Cursor.Applied) })
	gauge("waiting_report_bytes", "Memory that holds reports which Kafka has not acknowledged.", n.outbox.waiting)
	counter("reports_total", "Reports that Kafka has acknowledged.", n.outbox.delivered.Load)
	counter("dropped_reports_total", "Reports dropped for want of memory.", n.outbox.drops.Load)
	counter("answered_lookups_total", "Lookups that a router answered in time.", router.answered.Load)
	counter("unanswered_lookups_total", "Lookups without an answer, after which the node used the origin.", router.unanswered.Load)
}
