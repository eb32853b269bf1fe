package profile

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestBandsAndRunsTileThePositions(t *testing.T) {
	for segment := int32(1); segment < 40_000; segment++ {
		band := Band(segment)
		if segment < bandStart(band) || (band < Bands-1 && segment >= bandStart(band+1)) {
			t.Fatalf("segment %d is in band %d, which starts at %d", segment, band, bandStart(band))
		}
		if first, length := Run(segment); segment < first || segment >= first+length || Band(first) != Band(first+length-1) {
			t.Fatalf("segment %d is in the run of %d from %d", segment, length, first)
		}
	}
}

type audience struct {
	*Learner
	// last is the profile as of the latest viewing.
	last Profile
}

// watch plays so many segments of a title in one rendition, and pulls a percentage of the last.
func (a *audience) watch(title model.ItemID, category model.CategoryID, rendition uint32, segments int32, percent int64) {
	for segment := int32(1); segment <= segments; segment++ {
		e := &model.Event{Title: title, Category: category, Size: 100, Bytes: 100}
		e.Place = model.Place{Segment: segment, Rendition: rendition, Move: model.Advances}
		if segment == 1 {
			e.Move = model.Begins
		}
		if segment == segments {
			e.Bytes = percent
		}
		if p := a.Start(e); p != nil && segment == 1 {
			a.last.SetTerms(p.AppendTerms(nil))
		}
	}
}

func about(t *testing.T, what string, got float32, want float64) {
	t.Helper()
	if math.Abs(float64(got)-want) > 0.03 {
		t.Errorf("%s is %v, want about %v", what, got, want)
	}
}

func TestAProfileHasTheSharesOfTheViewers(t *testing.T) {
	a := audience{Learner: New()}
	for i := range 400 { // a quarter get to the end, and a fifth have a small screen
		a.watch(1, 0, uint32(min(i%5, 1)), []int32{100, 10, 10, 10}[i%4], 100)
	}
	about(t, "the reach of the start", a.last.Reach[Band(5)], 1)
	about(t, "the reach of the end", a.last.Reach[Band(100)], 0.25)
	about(t, "the small screens' share", a.last.Share(0, 50), 0.2)
	about(t, "the share of a rendition that nobody has asked for", a.last.Share(7, 50), 0)
	coretest.Equal(t, a.last.Watched(100), 1)
}

func TestANewTitleStartsFromItsCategoryAndShortTitlesDoNotDragItDown(t *testing.T) {
	a := audience{Learner: New()}
	for i := range 2000 {
		a.watch(model.ItemID(1+i%10), 1, 1, 100, 100)
		a.watch(model.ItemID(11+i%10), 1, 1, 10, 100) // these have only ten segments
		a.watch(model.ItemID(21+i%7), 2, 1, []int32{100, 10, 10, 10, 10}[i%5], 100)
	}
	for category, want := range map[model.CategoryID]float64{1: 1, 2: 0.22} {
		a.watch(model.ItemID(100+category), category, 1, 1, 100)
		about(t, fmt.Sprint("the reach in category ", category), a.last.Reach[Band(80)], want)
	}
}

func TestTheShareThatIsPulledGoesByPosition(t *testing.T) {
	a := audience{Learner: New()}
	for range 300 {
		a.watch(1, 0, 1, 3, 40)
	}
	about(t, "the first segment's", a.last.Watched(1), 1)
	about(t, "the last one's", a.last.Watched(3), 0.4)
}

func TestJunkRenditionsDisplaceOnlyJunk(t *testing.T) {
	a := audience{Learner: New()}
	for i := range uint32(3 * maxUsualShares) {
		a.watch(1, 0, 1, 20, 100)
		a.watch(1, 0, 2+i, 1, 100)
	}
	about(t, "the real rendition's share", a.last.Share(1, 10), 1)
	if len(a.last.Renditions) > maxRenditions || len(a.state.Renditions) > maxUsualShares {
		t.Errorf("the title has %d renditions, and the region %d", len(a.last.Renditions), len(a.state.Renditions))
	}
}

func TestTermsThatAreNoProfileChangeNothing(t *testing.T) {
	want := Profile{Reach: [Bands]float32{1, 0.5}, Renditions: []Share{{1<<24 - 1, 0.25, 0.75}}, Pulled: make([]float32, Bands), Unlisted: 0.1}
	terms := want.AppendTerms(nil)
	var got Profile
	coretest.Equal(t, got.SetTerms(terms), true)
	for _, bad := range [][]float32{nil, terms[1:], terms[:len(terms)-1], append([]float32{mark, 0, float32(math.NaN())}, terms[3:]...)} {
		coretest.Equal(t, got.SetTerms(bad), false)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
