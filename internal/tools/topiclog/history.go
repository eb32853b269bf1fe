package topiclog

import (
	"context"
	"fmt"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/relearn"
)

// inTimeOrder describes the span's offsets for a reading in time order.
func (l *Log) inTimeOrder(topo *topology.Topology, until int64) relearn.Log {
	return relearn.Log{
		Topic: l.config.Topic, Partition: l.partition, Begin: l.begin, End: l.end, Owns: l.owns,
		Topology: topo, Sequence: l.config.Sequence, Until: until,
	}
}

// mergeHistory surveys again, in time order. What became of the messages stays as the services found it.
func (l *Log) mergeHistory(ctx context.Context, history int64) error {
	logged := l.survey
	merged := l.inTimeOrder(logged.last, logged.latest)
	merged.Progress = func(share float64) { l.position.Store(l.begin + int64(share*float64(l.end-l.begin))) }
	l.merged = &merged
	read, err := l.surveyPass(ctx, false)
	if err != nil {
		return err
	}
	l.counts, l.rejections, l.tooLate = logged.counts, logged.rejections, read.sorted.Counts().TooLate
	l.counts.History = history
	return nil
}

// Merged reports whether history is played among the other requests. Such a Log cannot be played Whole.
func (l *Log) Merged() bool { return l.merged != nil }

func (p *pass) stepInTime(ctx context.Context) (_ []model.Event, err error) {
	var found bool
	p.all, found, err = p.sorted.Next(ctx, p.all[:0])
	p.done = !found
	return p.all, err
}

// historyText is the summary's line on history, if there is any.
func (l *Log) historyText() string {
	switch {
	case l.counts.History == 0:
		return ""
	case l.tooLate > 0:
		return fmt.Sprintf("%d events are history, and are played at their own times. Warning: %d were too far out of order, and are left out.\n",
			l.counts.History, l.tooLate)
	case l.Merged():
		return fmt.Sprintf("%d events are history, and are played at their own times.\n", l.counts.History)
	}
	return fmt.Sprintf("%d events are history. They teach the forecaster where they did live, and are left out of the totals: --events requests plays them.\n",
		l.counts.History)
}
