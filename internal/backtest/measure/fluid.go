package measure

import (
	"encoding/binary"
	"math"
	"slices"

	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// rounding is the relative error below which a link is not overloaded, and a transfer not behind.
const rounding = 1e-9

// network is the fluid model. A stream with a duration is paced: it takes its bitrate for that long,
// whether or not the links have room. Every other transfer is elastic: each link splits what the paced
// streams leave equally among its elastic transfers, and each moves at its smallest share.
//
// Times are seconds from the start of the run.
type network struct {
	now float64
	// from is the end of the warm-up. An overload that was over by then is not counted.
	from   float64
	links  []link
	sites  []gauge
	region gauge

	routes    []*route
	routeIDs  map[string]*route
	key       []byte
	stale     []*route // those whose rate may have changed
	transfers model.Pool[int32, transfer]

	// alarms has each paced stream's end, and the next time at which each watched elastic transfer
	// could have fallen behind. Finishes has each busy route's next finish.
	alarms, finishes                      heap.Heap
	alarmPlaces, finishPlaces, goalPlaces heap.Places
}

type link struct {
	gauge
	capacity float64 // bytes a second
	elastic  int
	busy     []*route // the routes with elastic transfers that this link limits
	// overloadedUntil is when the paced streams last needed more than the capacity.
	overloadedUntil float64
}

// route holds the transfers that share a path. Its elastic ones all move at one rate, so one counter
// tracks them all, and the work for each does not grow with their number.
type route struct {
	id int32
	// limits is the whole path. Loads leaves out the links that a multicast has crossed already.
	limits, loads []*link
	gauges        []*gauge
	site          *gauge

	goals        heap.Heap // by the value of moved at which each elastic transfer is done
	moved, since float64
	rate         float64
	tightest     *link
	stale        bool
}

type transfer struct {
	route  *route
	stored bool
	start  float64
	pace   float64 // bytes a second, or zero if it is elastic
	// The rest is for an elastic transfer with a viewer.
	base, playRate, playSeconds float64
}

func newNetwork(topo *topology.Topology) *network {
	n := &network{links: make([]link, len(topo.Links)), sites: make([]gauge, len(topo.Sites)), routeIDs: map[string]*route{}}
	for id, l := range topo.Links {
		n.links[id].capacity = float64(l.Bandwidth) / 8
	}
	return n
}

// begin starts a stream, a fill or a prefetch now.
func (n *network) begin(d *model.Decision, loads []topology.LinkID, viewing model.Viewing) {
	t := transfer{route: n.route(d, loads), stored: d.Op != model.Stream, start: n.now}
	if !t.stored && viewing.Duration > 0 && viewing.Delivered > 0 {
		t.pace = float64(viewing.Delivered) / float64(viewing.Duration)
		n.setAlarm(n.transfers.Add(t), n.now+float64(viewing.Duration))
		n.count(&t, +1)
		return
	}
	r, bytes := t.route, viewing.Delivered
	if t.stored {
		bytes = d.Size
	}
	n.settle(r)
	if len(r.goals) == 0 {
		r.moved = 0
		for _, l := range r.limits {
			l.busy = append(l.busy, r)
		}
	}
	t.base, t.playRate = r.moved, float64(viewing.Bitrate)/8
	if viewing.Bitrate == 0 && viewing.Duration > 0 {
		t.playRate = float64(viewing.Delivered) / float64(viewing.Duration)
	}
	if t.playRate > 0 {
		t.playSeconds = float64(viewing.Delivered) / t.playRate
	}
	id := n.transfers.Add(t)
	r.goals.Set(&n.goalPlaces, heap.Entry{Key: r.moved + float64(bytes), ID: id})
	if t.playSeconds >= 1 {
		n.setAlarm(id, n.now+1)
	}
	n.count(&t, +1)
}

func (n *network) route(d *model.Decision, loads []topology.LinkID) *route {
	n.key = binary.LittleEndian.AppendUint16(n.key[:0], uint16(len(loads)))
	for _, ids := range [...][]topology.LinkID{loads, d.Path.Links} {
		for _, id := range ids {
			n.key = binary.LittleEndian.AppendUint16(n.key, uint16(id))
		}
	}
	if r := n.routeIDs[string(n.key)]; r != nil {
		return r
	}
	r := &route{id: int32(len(n.routes)), site: &n.sites[d.Site], gauges: []*gauge{&n.region, &n.sites[d.Site]}}
	for _, id := range d.Path.Links {
		r.limits = append(r.limits, &n.links[id])
	}
	for _, id := range loads {
		r.loads, r.gauges = append(r.loads, &n.links[id]), append(r.gauges, &n.links[id].gauge)
	}
	n.routes, n.routeIDs[string(n.key)] = append(n.routes, r), r
	return r
}

func (n *network) setAlarm(id int32, at float64) {
	n.alarms.Set(&n.alarmPlaces, heap.Entry{Key: at, ID: id})
}

// count puts a transfer on its links, or with a step of -1 takes it off.
func (n *network) count(t *transfer, step int) {
	for _, g := range t.route.gauges {
		g.count(n.now, t, step)
	}
	for _, l := range t.route.loads {
		switch {
		case t.pace == 0:
			l.elastic += step
		case l.pace > l.capacity*(1+rounding):
			l.overloadedUntil = math.Inf(1)
		default:
			l.overloadedUntil = min(l.overloadedUntil, n.now)
		}
		for _, r := range l.busy {
			n.markStale(r)
		}
	}
	if t.pace == 0 {
		n.markStale(t.route)
	}
}

func (n *network) markStale(r *route) {
	if !r.stale {
		r.stale, n.stale = true, append(n.stale, r)
	}
}

// advance lets the transfers run until a time.
func (n *network) advance(to float64) {
	if to == n.now {
		return
	}
	for {
		n.share()
		finish, alarm := earliest(n.finishes), earliest(n.alarms)
		if min(finish, alarm) > to {
			n.now = to
			return
		}
		n.now = min(finish, alarm)
		if finish <= alarm {
			n.finish(n.routes[n.finishes[0].ID])
		} else {
			n.ring(n.alarms[0].ID)
		}
	}
}

func earliest(heap heap.Heap) float64 {
	if len(heap) == 0 {
		return math.Inf(1)
	}
	return heap[0].Key
}

// share gives the stale routes their new rates.
func (n *network) share() {
	for _, r := range n.stale {
		n.settle(r)
		r.stale, r.rate = false, math.Inf(1)
		for _, l := range r.limits {
			if share := max(0, l.capacity-l.pace) / float64(max(1, l.elastic)); share < r.rate {
				r.rate, r.tightest = share, l
			}
		}
		switch {
		case len(r.goals) > 0 && r.goals[0].Key <= r.moved:
			n.finishes.Set(&n.finishPlaces, heap.Entry{Key: n.now, ID: r.id})
		case len(r.goals) > 0 && r.rate > 0:
			n.finishes.Set(&n.finishPlaces, heap.Entry{Key: n.now + (r.goals[0].Key-r.moved)/r.rate, ID: r.id})
		default:
			n.finishes.Remove(n.finishPlaces, r.id)
		}
	}
	n.stale = n.stale[:0]
}

// settle brings a route's counter up to now.
func (n *network) settle(r *route) {
	if len(r.goals) > 0 {
		r.move(min(r.goals[0].Key, r.moved+r.rate*(n.now-r.since)))
	}
	r.since = n.now
}

func (r *route) move(to float64) {
	for _, g := range r.gauges {
		g.bytes += (to - r.moved) * float64(len(r.goals))
	}
	r.moved = to
}

// finish ends a route's next elastic transfer. It goes by the goal, not the clock, which is too
// coarse for the smallest transfers.
func (n *network) finish(r *route) {
	id := r.goals[0].ID
	r.move(r.goals[0].Key)
	r.since = n.now
	r.goals.Remove(n.goalPlaces, id)
	if len(r.goals) == 0 {
		for _, l := range r.limits {
			l.busy = slices.DeleteFunc(l.busy, func(other *route) bool { return other == r })
		}
	}
	n.remove(id)
}

func (n *network) remove(id int32) {
	n.count(&n.transfers.Entries[id], -1)
	n.alarms.Remove(n.alarmPlaces, id)
	n.transfers.Remove(id)
}
