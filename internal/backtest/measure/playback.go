package measure

import (
	"maps"
	"slices"
	"time"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// waits counts sessions by their time to first segment.
type waits struct {
	none int64
	some map[time.Duration]int64
}

func (w *waits) add(wait time.Duration, sessions int64) {
	if wait == 0 {
		w.none += sessions
		return
	}
	if w.some == nil {
		w.some = map[time.Duration]int64{}
	}
	w.some[wait] += sessions
}

func (w *waits) merge(other waits) {
	w.none += other.none
	for wait, sessions := range other.some {
		w.add(wait, sessions)
	}
}

func (w *waits) summary() *result.Playback {
	playback := &result.Playback{Sessions: w.none}
	for _, sessions := range w.some {
		playback.Sessions += sessions
	}
	faster := w.none
	for _, wait := range slices.Sorted(maps.Keys(w.some)) {
		ms := float64(wait) / float64(time.Millisecond)
		playback.MeanMS += ms * float64(w.some[wait]) / float64(playback.Sessions)
		if 20*faster < 19*playback.Sessions {
			playback.P95MS = ms
		}
		faster += w.some[wait]
	}
	return playback
}

type holding struct {
	item model.ItemID
	site topology.SiteID
}

// arrivals works out how long a first segment takes. A copy that was prefetched in this second is still
// on its way, as at a mid-tier cache that stores a miss in passing, so its round trip is added.
type arrivals struct {
	topo    *topology.Topology
	pending map[holding]time.Duration
}

func (a *arrivals) nextSecond() {
	if len(a.pending) > 0 {
		a.pending = map[holding]time.Duration{}
	}
}

// wait is for a hit or a transfer.
func (a *arrivals) wait(d *model.Decision) time.Duration {
	if d.Op == model.Hit {
		return a.pending[holding{d.Item, d.Site}]
	}
	wait := a.pending[holding{d.Item, d.Path.Source()}]
	for _, link := range d.Path.Links {
		wait += 2 * a.topo.Links[link].Latency
	}
	if d.Op == model.Prefetch {
		a.pending[holding{d.Item, d.Site}] = wait
	}
	return wait
}
