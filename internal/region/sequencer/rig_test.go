package sequencer

import (
	"fmt"
	"strings"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

// rig plays messages to a sequencer of the sites a and b. Times in messages and in spelt events are
// seconds after midnight: "@60" stands for the Unix time.
type rig struct {
	*Sequencer
	t       testing.TB
	offset  int64
	arrived int64
}

func newRig(t testing.TB, options Options) *rig {
	region := coretest.NewRegion(t, coretest.Spec(100, "origin-a-b"))
	return &rig{Sequencer: New(region.Topo, region.Catalog, options), t: t}
}

func withTimes(message string) []byte {
	before, after, found := strings.Cut(message, "@")
	if !found {
		return []byte(message)
	}
	end := strings.IndexAny(after, ",}")
	var seconds int64
	_, _ = fmt.Sscan(after[:end], &seconds)
	return append(fmt.Append([]byte(before), coretest.Midnight+seconds), withTimes(after[end:])...)
}

func (r *rig) read(message string) (lines []string, reason error) {
	events, reason := r.Read(r.offset, coretest.Midnight+r.arrived, withTimes(message), nil)
	r.offset++
	for i := range events {
		lines = append(lines, r.spell(&events[i]))
	}
	return lines, reason
}

func (r *rig) spell(e *model.Event) string {
	kinds := []string{"tick", "start", "end", "flow", "health", "lost", "begin", "holds", "listed", "drain", "pin", "announce", "withdraw", "reshape", "purge", "part", "relearn"}
	words := fmt.Sprintf("%d %s %s", max(0, e.Time-coretest.Midnight), kinds[e.Kind], r.catalog.Name(e.Item))
	if e.Site != 0 {
		words += " " + r.topo.Sites[e.Site].Name
	}
	if e.Bytes != 0 {
		words += fmt.Sprintf(" %dB", e.Bytes)
	}
	if e.Detail != nil && e.On {
		words += " on"
	}
	return strings.Join(strings.Fields(words), " ")
}

// gives checks the events that follow from a message.
func (r *rig) gives(message string, want ...string) {
	r.t.Helper()
	got, reason := r.read(message)
	coretest.Must(r.t, reason)
	coretest.List(r.t, got, want...)
}

func (r *rig) rejects(message, cause string) {
	r.t.Helper()
	if got, reason := r.read(message); len(got) > 0 || reason == nil || !strings.Contains(reason.Error(), cause) {
		r.t.Errorf("%s: got %q and %v, want a rejection for %q", message, got, reason, cause)
	}
}

// request is for the item x at the site a.
func request(seconds int64) string { return fmt.Sprintf(`{"time":@%d,"site":"a","item":"x"}`, seconds) }

func idleTick(seconds int64) string {
	return fmt.Sprintf(`{"kind":"tick","idle":true,"time":@%d}`, seconds)
}
