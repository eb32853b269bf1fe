package engine_test

import (
	"fmt"
	"testing"
	"time"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

// chain has links of 60,000 bytes a minute, and nodes that report ten minutes late.
type chain struct {
	*coretest.Region
	nodes *engine.SimulatedNodes
}

func newChain(t *testing.T) chain {
	t.Helper()
	r := coretest.NewRegion(t, coretest.Spec(1, "origin-a-b"))
	return chain{r, engine.NewSimulatedNodes(r.Topo, 10*time.Minute)}
}

func (c chain) decision(op model.Op, text string, size int64, group uint32) model.Decision {
	c.T.Helper()
	path, err := c.Topo.ParsePath(text)
	coretest.Must(c.T, err)
	return model.Decision{Time: c.Now, Op: op, Path: path, Size: size, Group: group}
}

func (c chain) observe(e *model.Event, decisions ...model.Decision) { c.nodes.Observe(e, decisions) }

func (c chain) due(time int64) (reports []string) {
	for _, e := range c.nodes.Due(time) {
		coretest.Equal(c.T, e.Time, (e.Minute+1+10)*60)
		reports = append(reports, fmt.Sprintf("minute %d %s: %d flows, %d bytes", e.Minute-coretest.Midnight/60, c.Topo.LinkName(e.Link), e.Flows, e.Bytes))
	}
	return reports
}

func TestAStreamFlowsInEachMinuteAndItsBytesCountInTheLast(t *testing.T) {
	c := newChain(t)
	viewer, local := c.Watch("b", "x", 900), c.Watch("a", "x", 900)
	c.observe(viewer, c.decision(model.Stream, "a>b", 900, 0))
	c.observe(local, model.Decision{Op: model.Hit})
	c.Now += 60
	c.observe(c.Request("b", "y", 7), c.decision(model.Stream, "origin>a>b", 7, 0))
	c.Now += 60
	c.observe(c.End(local, 900))
	c.observe(c.End(viewer, 300))
	coretest.List(t, c.due(coretest.At(1, 0, 0)),
		"minute 0 a>b: 1 flows, 0 bytes",
		"minute 1 origin>a: 1 flows, 7 bytes", "minute 1 a>b: 2 flows, 7 bytes",
		"minute 2 a>b: 1 flows, 300 bytes")
}

func TestAFillLastsAsLongAsItsSlowestLinkNeeds(t *testing.T) {
	c := newChain(t)
	c.Topo.Links[c.Link("origin>a")].Bandwidth *= 100
	c.Now += 45
	viewer := c.Watch("b", "x", 30_000)
	c.observe(viewer, c.decision(model.Fill, "origin>a>b", 30_000, 0))
	c.observe(c.End(viewer, 1))
	coretest.List(t, c.due(coretest.At(1, 0, 0)),
		"minute 0 origin>a: 1 flows, 0 bytes", "minute 0 a>b: 1 flows, 0 bytes",
		"minute 1 origin>a: 1 flows, 30000 bytes", "minute 1 a>b: 1 flows, 30000 bytes")
}

func TestAMulticastCrossesEachLinkOnce(t *testing.T) {
	c := newChain(t)
	c.observe(c.Tick(c.Now),
		c.decision(model.Prefetch, "origin>a", 10, 1), c.decision(model.Prefetch, "origin>a>b", 10, 1),
		c.decision(model.Prefetch, "origin>a", 200, 2), c.decision(model.Prefetch, "origin>a", 3000, 0))
	coretest.List(t, c.due(coretest.At(1, 0, 0)), "minute 0 origin>a: 3 flows, 3210 bytes", "minute 0 a>b: 1 flows, 10 bytes")
}

func TestReportsFallDueAlikeHoweverFarAheadTheNodesAre(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		c := newChain(t)
		viewer := c.Watch("a", "x", 9)
		c.observe(viewer, c.decision(model.Stream, "origin>a", 9, 0))
		c.Now = coretest.At(0, 0, 2)
		if ahead {
			c.observe(c.End(viewer, 9))
		}
		coretest.List(t, c.due(coretest.At(0, 0, 11)-1))
		coretest.List(t, c.due(coretest.At(0, 0, 11)), "minute 0 origin>a: 1 flows, 0 bytes")
		coretest.Equal(t, c.nodes.Cutoff(coretest.At(0, 0, 12)+59), c.Now)
		coretest.List(t, c.due(coretest.At(0, 0, 12)+59), "minute 1 origin>a: 1 flows, 0 bytes")
	}
}
