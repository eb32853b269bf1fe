package measure

import "math"

// ring handles a transfer's alarm: a paced stream ends, and an elastic transfer is compared with its viewer.
func (n *network) ring(id int32) {
	t := &n.transfers.Entries[id]
	if t.pace > 0 {
		n.judgeStream(t)
		n.remove(id)
		return
	}
	n.settle(t.route)
	// Playback is checked once a second, but cannot run dry before it has used what has arrived.
	played, arrived := n.now-t.start, (t.route.moved-t.base)/t.playRate
	next := math.Floor(max(played, arrived)) + 1
	switch {
	case arrived < played*(1-rounding):
		n.countUnderflow(t)
		t.route.tightest.today.underflows++
		n.alarms.Remove(n.alarmPlaces, id)
	case next > t.playSeconds:
		n.alarms.Remove(n.alarmPlaces, id)
	default:
		n.setAlarm(id, t.start+next)
	}
}

// judgeStream counts an underflow if a link of a paced stream has been overloaded during its life.
func (n *network) judgeStream(t *transfer) {
	starved := false
	for _, l := range t.route.loads {
		if l.overloadedUntil > max(t.start, n.from) {
			l.today.underflows++
			starved = true
		}
	}
	if starved {
		n.countUnderflow(t)
	}
}

func (n *network) countUnderflow(t *transfer) {
	n.region.today.underflows++
	t.route.site.today.underflows++
}

// judgeOpenStreams is for the end of a run.
func (n *network) judgeOpenStreams() {
	for _, alarm := range n.alarms {
		if t := &n.transfers.Entries[alarm.ID]; t.pace > 0 {
			n.judgeStream(t)
		}
	}
}
