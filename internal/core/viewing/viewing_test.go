package viewing

import (
	"fmt"
	"strings"
	"testing"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

type rig struct {
	*coretest.Region
	tracker *Tracker
	site    string
	viewer  string
}

func newRig(t *testing.T) *rig {
	r := coretest.NewRegion(t, coretest.Spec(100, "origin-a-b"))
	return &rig{Region: r, tracker: NewTracker(r.Catalog), site: "a"}
}

func (r *rig) start(e *model.Event) string {
	part := itemname.Read(r.Catalog.Name(e.Item))
	r.tracker.Start(e, &part, r.viewer)
	return fmt.Sprint([]string{"whole", "begins", "seeks", "advances", "repeats", "accompanies"}[e.Move], " ", e.Segment)
}

// play asks for some items in a folder, a second apart.
func (r *rig) play(folder, files string, want ...string) {
	r.T.Helper()
	var got []string
	for file := range strings.FieldsSeq(files) {
		r.Now++
		got = append(got, r.start(r.Request(r.site, folder+file, 100)))
	}
	coretest.List(r.T, got, want...)
}

func TestAViewerIsFollowedThroughRenditionsSeeksAndPauses(t *testing.T) {
	r := newRig(t)
	r.play("/heat/", "360p/1.ts audio/1.ts 720p/2.ts 720p/3.ts 720p/5.ts", "begins 1", "accompanies 1", "advances 2", "advances 3", "advances 5")
	r.play("/heat/", "720p/90.ts 720p/91.ts", "seeks 90", "advances 91")
	r.Now += PauseSeconds - 1
	r.play("/heat/", "720p/92.ts", "advances 92")
	r.Now += PauseSeconds
	r.play("/heat/", "720p/93.ts", "begins 93")
}

func TestViewersAreToldApartByTheirSitesAndPositions(t *testing.T) {
	r := newRig(t)
	r.play("/heat/720p/", "0.ts 0.ts 1.ts 1.ts 2.ts 0.ts", "begins 1", "begins 1", "advances 2", "advances 2", "advances 3", "begins 1")
	r.site = "b"
	r.play("/heat/720p/", "3.ts", "begins 4")
}

func TestAPlayersIDSettlesWhoAsks(t *testing.T) {
	r := newRig(t)
	r.viewer = "first"
	r.play("/heat/720p/", "1.ts 2.ts", "begins 1", "advances 2")
	r.viewer = "second"
	r.play("/heat/720p/", "3.ts", "begins 3")
	r.viewer = "first"
	r.Now += 2 * activeSeconds
	r.play("/heat/", "360p/1.ts 720p/400.ts 720p/400.ts", "accompanies 1", "seeks 400", "repeats 400")
}

func TestRangesOfOneSliceAreOneVisit(t *testing.T) {
	r := newRig(t)
	var got []string
	for range 5 {
		e := r.Watch("a", "/heat.mp4#0", 100)
		got = append(got, r.start(e))
		r.tracker.End(r.End(e, 25))
	}
	coretest.List(t, got, "begins 1", "repeats 1", "repeats 1", "repeats 1", "begins 1")
}

func TestTimestampsAreNumberedInAnyUnitAndFromAnyStart(t *testing.T) {
	for name, at := range map[string]func(k int64) int64{
		"90 kHz":              func(k int64) int64 { return k * 540_000 },
		"milliseconds":        func(k int64) int64 { return k * 2000 },
		"since 1970":          func(k int64) int64 { return 17_670_000_000_000_000 + k*20_000_000 },
		"numbers since 1970":  func(k int64) int64 { return 883_500_000 + k },
		"uneven, on a sample": func(k int64) int64 { return k * 96_000 / 1024 * 1024 },
	} {
		r := newRig(t)
		for k := range int64(40) {
			r.Now++
			want := fmt.Sprint("advances ", k+1)
			if got := r.start(r.Request("a", fmt.Sprintf("/heat/%dp/%d.m4s", 360*(1+min(k, 2)), at(k)), 100)); k > 0 && got != want {
				t.Errorf("%s: got %q, want %q", name, got, want)
			}
		}
	}
}

func TestAShortFirstSegmentDoesNotSetTheStep(t *testing.T) {
	r := newRig(t)
	var got string
	for _, seconds := range []int{0, 2, 8, 14, 20, 26} {
		got = r.start(r.Request("a", fmt.Sprintf("/heat/720p/%d.m4s", seconds*90_000), 100))
	}
	coretest.Equal(t, got, "advances 5")
}

func TestATrackWithATimescaleOfItsOwnLinesUp(t *testing.T) {
	r := newRig(t)
	var got []string
	for k := range 12 {
		r.Now += 4
		got = []string{
			r.start(r.Request("a", fmt.Sprintf("/heat/1/%d.m4s", k*360_000), 100)),
			r.start(r.Request("a", fmt.Sprintf("/heat/2/%d.m4s", k*192_000), 100)),
		}
	}
	coretest.List(t, got, "advances 12", "accompanies 12")
}

func TestATitleThatIsNotPlayedInOrderIsLeftAsWholeItemsUntilItIs(t *testing.T) {
	r := newRig(t)
	var got string
	var random model.Random
	for range 100 {
		r.Now += 60
		got = r.start(r.Request("a", fmt.Sprintf("/songs/%d.aac", random.Uint64()%2000), 100))
	}
	coretest.Equal(t, strings.Fields(got)[0], "whole")
	for i := range 40 {
		got = r.start(r.Request("a", fmt.Sprintf("/songs/%d.aac", 1+i), 100))
	}
	coretest.Equal(t, strings.Fields(got)[0], "advances")
}

func TestAFloodOfTitlesStaysWithinTheLimitAndSparesAViewer(t *testing.T) {
	r := newRig(t)
	r.play("/heat/720p/", "1.ts 2.ts", "begins 1", "advances 2")
	for i := range 2 * MaxTitles {
		r.start(r.Request("b", fmt.Sprintf("/junk%d/1.ts", i), 100))
	}
	if titles := r.tracker.state.Titles.Len(); titles > MaxTitles {
		t.Errorf("%d titles are followed", titles)
	}
	r.play("/heat/720p/", "3.ts", "advances 3")
}

func TestARestoredTrackerGoesOn(t *testing.T) {
	r := newRig(t)
	r.play("/heat/720p/", "0.ts 9000.ts 18000.ts", "begins 1", "advances 2", "advances 3")
	restored := NewTracker(r.Catalog)
	coretest.Restore(t, r.tracker, restored)
	r.tracker = restored
	r.play("/heat/720p/", "27000.ts", "advances 4")
	held, part := &model.Event{}, itemname.Read("/heat/360p/90000.ts")
	r.tracker.Locate(held, &part)
	coretest.Equal(t, held.Segment, 11)
	coretest.List(t, r.Marked(r.tracker), "/heat")
}
