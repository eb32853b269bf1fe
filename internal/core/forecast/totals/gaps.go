package totals

// leastMissed is the sessions that a silence must have missed. Chance misses so many once in 160,000 times.
const leastMissed = 12

// judgeSilence decides whether the steps without a session, which end at an index, are a gap in the log. A gap says
// nothing of demand. One that has gone on for a day is taken for real, until sessions come again.
func (r *Region) judgeSilence(end int, over bool) {
	s := &r.state
	from := max(0, end-s.Silent)
	looksLikeGap := r.wasBusyBefore(from, end)
	s.InGap = looksLikeGap && !over
	covered := float32(1)
	if looksLikeGap && (over || s.Silent <= daySteps) {
		covered = 0
	}
	for i := from; i < end; i++ {
		s.Timeline.Covered[i] = covered
	}
}

// wasBusyBefore reports whether most of some steps had sessions on the last day that the log covered them.
func (r *Region) wasBusyBefore(from, to int) bool {
	sessions, covered := r.state.Whole.Sessions.Values, r.state.Timeline.Covered
	var missed float32
	busy := 0
	for i := from; i < min(to, from+daySteps); i++ {
		then := i - daySteps
		for then >= 0 && covered[then] == 0 {
			then -= daySteps
		}
		if then >= 0 && sessions[then] > 0 {
			missed += sessions[then]
			busy++
		}
	}
	return missed >= leastMissed && 2*busy > min(to-from, daySteps)
}
