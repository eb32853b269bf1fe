package region

import (
	"errors"
	"testing"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/testkit/coretest"
)

// causeAfterAWhile lets a minute pass for the monitor. It is empty without a stall.
func causeAfterAWhile(m *Monitor) waiting.Cause {
	m.moved, m.failed = m.moved.Add(-time.Minute), m.failed.Add(-time.Minute)
	return causeNow(m)
}

func causeNow(m *Monitor) waiting.Cause {
	if reason := m.Progress()[0].Waiting; reason != nil {
		return reason.Cause
	}
	return ""
}

func TestAStallNamesTheInnermostWait(t *testing.T) {
	m := new(Host).NewMonitor(0, "north")
	ctx := m.notes.Watch(t.Context())
	var outer, inner, elsewhere waiting.Note
	outer.Set(ctx, waiting.Forecaster, "")
	coretest.Equal(t, causeNow(m), "")
	inner.Set(ctx, waiting.NATS, "")
	elsewhere.Set(waiting.Unwatched(ctx), waiting.Kafka, "")
	coretest.Equal(t, causeAfterAWhile(m), waiting.NATS)
	inner.End()
	coretest.Equal(t, causeNow(m), waiting.Forecaster)
	outer.End()
	coretest.Equal(t, causeNow(m), waiting.Work)
	m.Reached(1, 5)
	coretest.Equal(t, causeNow(m), "")
}

func TestWorkThatIsRedoneAfterEachFailureIsNoProgress(t *testing.T) {
	m := new(Host).NewMonitor(0, "north")
	m.Reached(100, 5)
	m.Failed(errors.New("it broke"))
	coretest.Equal(t, causeAfterAWhile(m), waiting.Restart)
	m.Reached(40, 65)
	m.Reached(100, 5)
	coretest.Equal(t, m.Progress()[0].Waiting.Detail, "its work is starting again, after: it broke")
	m.Reached(101, 4)
	coretest.Equal(t, causeNow(m), "")
}

func TestHavingNothingToDoIsNoStall(t *testing.T) {
	m := new(Host).NewMonitor(0, "north")
	m.Reached(7, 0)
	causeAfterAWhile(m)
	m.Reached(7, 0)
	coretest.Equal(t, causeNow(m), "")
	m.Rest()
	coretest.Equal(t, causeAfterAWhile(m), "")
	new(waiting.Note).Set(m.notes.Watch(t.Context()), waiting.NATS, "")
	coretest.Equal(t, causeAfterAWhile(m), waiting.NATS)
}
