package workload

import (
	"errors"
	"slices"
	"testing"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace"
)

func play(t *testing.T, p Players) []trace.Request {
	t.Helper()
	p.Seed, p.Segment = 1, 4*time.Second
	requests, err := trace.ReadAll(p.Apply(Cable(Config{Seed: 1, Days: 1, Items: 20, PerDay: 100})))
	if err != nil {
		t.Fatal(err)
	}
	return requests
}

func TestEveryNamingHasTheSameViewingAndIsReadBack(t *testing.T) {
	type segment struct {
		time, size, number int64
		companion          bool
	}
	var want []segment
	for naming, step := range map[Naming][2]int64{Folders: {1, 1}, Flat: {1, 1}, Times: {4 * videoTimescale, 4 * audioTimescale}} {
		var got []segment
		titles, renditions := map[string]bool{}, map[string]bool{}
		for _, r := range play(t, Players{Naming: naming, Audio: true}) {
			part := itemname.Read(r.Item)
			if !part.Ordered {
				continue
			}
			found := segment{r.Time, r.Size, part.Position / step[0], part.Companion}
			if part.Companion {
				found.number = part.Position / step[1]
			}
			if naming != Times {
				found.number-- // these count from 1
			}
			got, titles[part.Title], renditions[part.Rendition] = append(got, found), true, true
		}
		if len(got) < 10_000 || len(titles) < 10 || len(titles) > 20 || len(renditions) < len(ladder) || len(renditions) > len(ladder)+1 {
			t.Errorf("%s: %d segments of %d titles in %d renditions", naming, len(got), len(titles), len(renditions))
		}
		if want != nil && !slices.Equal(got, want) {
			t.Errorf("%s has another viewing", naming)
		}
		want = got
	}
}

func TestPlayersAskInOrderAndForOneSizeOfEachItem(t *testing.T) {
	sizes, viewers, last := map[string]int64{}, map[string]bool{}, int64(0)
	for _, r := range play(t, Players{Naming: Folders, CMCD: true}) {
		if size := sizes[r.Item]; r.Time < last || r.Size < 1 || (size != 0 && size != r.Size) {
			t.Fatalf("%+v comes after %d, and had the size %d", r, last, size)
		}
		sizes[r.Item], viewers[r.Viewer], last = r.Size, true, r.Time
	}
	if len(viewers) < 70 || viewers[""] {
		t.Errorf("about 100 sessions have %d ids", len(viewers))
	}
}

func TestPlayersRefuseSessionsWithoutALength(t *testing.T) {
	players := Players{Naming: Flat, Segment: time.Second}
	if _, err := trace.ReadAll(players.Apply(trace.FromSlice([]trace.Request{{Time: 1, Item: "a", Size: 1}}))); !errors.Is(err, errNotSessions) {
		t.Errorf("got %v", err)
	}
}
