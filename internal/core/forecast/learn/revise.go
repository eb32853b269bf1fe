package learn

// A copy that nobody asks for lives on its last forecast. One made when the log was young guessed at
// ages that the network had not yet seen, so old forecasts are made again as the log grows.
const (
	// revisionGrowth is the factor by which the log has grown from one round of revision to the next.
	revisionGrowth = 1.4
	firstRevision  = 0.25
	// A forecast is revised if it is older than this share of the log.
	staleShare = 0.15
	// revisionPace is the most items that a request looks at.
	revisionPace = 8
)

// revision is the progress of the round under way.
type revision struct {
	Began float64
	Left  recordID
	// All says that even recent forecasts are made again, since the placer has those of an earlier learner.
	All bool
}

// revise makes some old forecasts again, from what was known when they were first made.
func (l *Learner) revise(emit Emit) {
	s := &l.state
	round, now := &s.Revision, s.Clock.Now
	if round.Left == 0 && now > max(firstRevision, revisionGrowth*round.Began) {
		*round = revision{Began: now, Left: recordID(len(s.Ledger.Records.Entries) - 1)}
	}
	for n := 0; n < revisionPace && round.Left > 0; n, round.Left = n+1, round.Left-1 {
		if r := s.Ledger.record(round.Left); round.All || now-r.Tally.At >= staleShare*now {
			l.reviseItem(r, emit)
		}
	}
}

func (l *Learner) reviseItem(r *record, emit Emit) {
	s := &l.state
	if r.Item == 0 || (r.Size == 0 && !r.Segmented) || l.announced(r.Item) {
		return
	}
	then := regionFacts{Now: r.Tally.At, PerCount: perCount(r.Tally.At), Shares: s.Around.Shares}
	for p := range s.Ledger.pairsOf(r) {
		l.reviseAt(p, &then, emit)
	}
	if l.Regional && r.Region != 0 {
		l.reviseAt(s.Ledger.pair(r.Region), &then, emit)
	}
}

func (l *Learner) reviseAt(p *pair, then *regionFacts, emit Emit) {
	r, f := l.state.Ledger.record(p.Record), &l.forecast
	f[evidenceTerm] = l.describe(p, p.Tally.At == then.Now, then, &l.pass, (*[outputs]float32)(f[:]))
	l.predict(r, f)
	f[ageTerm] = float32(l.state.Clock.Now - then.Now)
	emit(r.Item, p.Site, r.Size, f)
}
