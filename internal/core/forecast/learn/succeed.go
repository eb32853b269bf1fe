package learn

// mostRenewed bounds the forecasts that one event gives rise to, at some 50 MB of rows.
const mostRenewed = 200_000

// Succeed replaces the forecasts that an earlier learner has sent. Those beyond mostRenewed follow in a round of revision.
func (l *Learner) Succeed(earlier *Learner, emit Emit) {
	s := &l.state
	renewed := 0
	for id := range s.Ledger.Records.Entries {
		r := s.Ledger.record(recordID(id))
		if r.Item == 0 {
			continue
		}
		l.endCalm(r)
		if renewed < mostRenewed && earlier.Knows(r.Item) {
			l.reviseItem(r, emit)
			renewed += int(r.Sites)
		}
	}
	if renewed >= mostRenewed {
		s.Revision = revision{Began: s.Clock.Now, Left: recordID(len(s.Ledger.Records.Entries) - 1), All: true}
	}
	for i := range s.Announcements {
		s.Announcements[i].Sent = -1
	}
}

// endCalm has an item's next request bring a new forecast.
func (l *Learner) endCalm(r *record) {
	for p := range l.state.Ledger.pairsOf(r) {
		p.Calm = 0
	}
	if r.Region != 0 {
		l.state.Ledger.pair(r.Region).Calm = 0
	}
}
