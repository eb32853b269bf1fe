package playback_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

type played struct {
	// events are spelt like "10 start x 500", with the size, or "20 end x 70", with the bytes delivered.
	events   []string
	viewings []model.Viewing
	starts   []model.Event
	err      error
}

// play sweeps the catalog after every batch, which must change nothing.
func play(t *testing.T, chain string, options playback.Options, rows ...trace.Request) (p played) {
	t.Helper()
	r := coretest.NewRegion(t, coretest.Spec(1, chain))
	f := playback.New(trace.FromSlice(rows), r.Topo, r.Catalog, options)
	var batch playback.Batch
	for p.err = f.Next(&batch); p.err == nil; p.err = f.Next(&batch) {
		p.viewings = append(p.viewings, batch.Viewings...)
		for _, e := range batch.Events {
			coretest.Equal(t, e.Offset, int64(len(p.events)))
			text := "tick"
			name := batch.Names[e.Item]
			switch e.Kind {
			case model.Start:
				coretest.Equal(t, e.Key, model.Key(name))
				text, p.starts = fmt.Sprint("start ", name, " ", e.Size), append(p.starts, e)
			case model.End:
				text = fmt.Sprint("end ", name, " ", e.Bytes)
			default:
			}
			p.events = append(p.events, fmt.Sprint(e.Time, " ", text))
		}
		r.Catalog.Sweep(f)
	}
	if errors.Is(p.err, io.EOF) {
		p.err = nil
	}
	return p
}

// session plays at one byte a second.
func session(time int64, item string, size, duration int64) trace.Request {
	return trace.Request{Time: time, Item: item, Size: size, Bitrate: 8, Duration: duration}
}

func TestEndsComeBeforeTheStartsOfTheirSecond(t *testing.T) {
	rows := []trace.Request{session(0, "x", 500, 20), session(10, "y", 5, 10), session(20, "z", 9, 0), session(20, "x", 500, 1)}
	want := []string{"0 start x 500", "10 start y 5", "20 end x 20", "20 end y 5", "20 start z 9", "20 start x 500", "21 end x 1"}
	coretest.List(t, play(t, "origin-a", playback.Options{EndAll: true}, rows...).events, want...)

	p := play(t, "origin-a", playback.Options{}, rows...)
	coretest.List(t, p.events, want[:6]...)
	coretest.Equal(t, p.viewings[0], model.Viewing{Delivered: 20, Duration: 20, Bitrate: 8, Size: 500})
	coretest.Equal(t, p.starts[0].Bytes, 0) // they would give away the duration
	coretest.Equal(t, [2]int64{int64(p.starts[2].Session), p.starts[2].Bytes}, [2]int64{0, 9})
}

func TestTicksFillQuietTimeUntilEveryWindowIsEmpty(t *testing.T) {
	coretest.List(t, play(t, "origin-a", playback.Options{}, session(899, "x", 1, 901), session(2701, "y", 1, 0)).events,
		"899 start x 1", "900 tick", "1800 end x 1", "2700 tick", "2701 start y 1")
	const ticksInTenDays = 10 * 24 * 4
	coretest.Equal(t, len(play(t, "origin-a", playback.Options{}, session(1, "x", 1, 0), session(4e9, "y", 1, 0)).events), 2+ticksInTenDays)
}

func TestASessionReachesItsSegmentsInTurn(t *testing.T) {
	p := play(t, "origin-a", playback.Options{Segment: time.Minute, EndAll: true},
		session(0, "x", 150, 999), session(60, "y", 600, 70), session(60, "z", 600, 60))
	coretest.List(t, p.events,
		"0 start x#0 60",
		"60 end x#0 60", "60 start x#1 60", "60 start y#0 60", "60 start z#0 60",
		"120 end x#1 60", "120 end y#0 60", "120 end z#0 60", "120 start x#2 30", "120 start y#1 60",
		"130 end y#1 10", "180 end x#2 30")
	coretest.Equal(t, p.viewings[5], model.Viewing{Delivered: 10, Duration: 10, Bitrate: 8, Size: 60, Continues: true})
	coretest.Equal(t, p.starts[4].Segment, 3)
	if title := p.starts[0].Title; title == 0 || title != p.starts[1].Title || title == p.starts[2].Title {
		t.Errorf("the titles are wrong in %+v", p.starts)
	}
}

func TestARowThatCannotBePlayedSaysWhy(t *testing.T) {
	good := trace.Request{Time: 5, Item: "x", Site: "a", Size: 1, Bitrate: 8, Duration: 1}
	for cause, spoil := range map[string]func(*trace.Request){
		`unknown site "c"`:      func(r *trace.Request) { r.Site = "c" },
		`unknown site "origin"`: func(r *trace.Request) { r.Site = "origin" },
		"--site":                func(r *trace.Request) { r.Site = "" },
		"out of order":          func(r *trace.Request) { r.Time = 4 },
		"need a bitrate":        func(r *trace.Request) { r.Bitrate = 0 },
		"and a duration":        func(r *trace.Request) { r.Duration = 0 },
	} {
		bad := good
		spoil(&bad)
		err := play(t, "origin-a-b", playback.Options{Segment: time.Minute}, good, bad).err
		if fault, ok := errors.AsType[*playback.RowError](err); !ok || fault.Row != bad || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// Some sessions outlast a lap of the wheel of ends, and the trace takes several batches.
func TestEventsAreInTheOrderThatASortWouldGive(t *testing.T) {
	type event struct {
		time, isStart int64
		text          string
	}
	rapid.Check(t, func(rt *rapid.T) {
		random, now := model.Random(rapid.Uint64().Draw(rt, "seed")), int64(0)
		pick := func(values ...int64) int64 { return values[random.Uint64()%uint64(len(values))] }
		var rows []trace.Request
		var events []event
		for i := range rapid.SampledFrom([]int{1, 10, 100, 2500}).Draw(rt, "rows") {
			now += pick(0, 0, 1, 9)
			item, duration := strconv.Itoa(i), pick(1, 2, 10, 63, 64, 65, 1<<14-1, 1<<14, 1<<14+1, 1<<15)
			rows = append(rows, session(now, item, 1, duration))
			events = append(events, event{now, 1, " start " + item}, event{now + duration, 0, " end " + item})
		}
		slices.SortStableFunc(events, func(a, b event) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.isStart, b.isStart)) })
		got := slices.DeleteFunc(play(t, "origin-a", playback.Options{EndAll: true}, rows...).events, func(e string) bool { return strings.HasSuffix(e, "tick") })
		if !slices.EqualFunc(got, events, func(text string, e event) bool { return text == fmt.Sprint(e.time, e.text, " 1") }) {
			rt.Fatalf("got %v, want %v", got, events)
		}
	})
}
