package sequencer

import (
	"encoding/json"
	"fmt"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func TestAnAnnouncementIsFollowedByItsParts(t *testing.T) {
	const announce = `{"kind":"announce","item":"/vod/heat","requests":9,`
	r := newRig(t, Options{})
	r.gives(announce+`"parts":[{"item":"/vod/heat/720p/init.mp4","size":1},{"item":"/vod/heat/720p/1.m4s","size":5}]}`,
		"0 announce /vod/heat on", "0 part /vod/heat/720p/init.mp4 on", "0 part /vod/heat/720p/1.m4s on")
	r.gives(announce+`"part":1,"parts":[{"item":"/vod/heat/720p/2.m4s","size":5}]}`, "0 part /vod/heat/720p/2.m4s on")
	r.gives(announce+`"undo":true,"parts":[{"item":"/vod/heat/720p/2.m4s","size":5}]}`, "0 announce /vod/heat")
	r.rejects(announce+`"parts":[{"item":"/vod/cold/720p/1.m4s","size":5}]}`, `of the title "/vod/cold", not of "/vod/heat"`)
}

func (r *rig) eventsOf(kind model.Kind, m schemas.Event) (found []model.Event) {
	r.t.Helper()
	text, err := json.Marshal(m)
	coretest.Must(r.t, err)
	events, err := r.Read(r.offset, coretest.Midnight, text, nil)
	coretest.Must(r.t, err)
	r.offset++
	for _, e := range events {
		if e.Kind == kind {
			found = append(found, e)
		}
	}
	return found
}

func TestPartsAreNumberedAsTheirRequestsWillBe(t *testing.T) {
	const segments, release = 6, coretest.Midnight + 20*24*3600 // later than a silent title is remembered
	named := func(format string, first, step int) func(int) schemas.TitlePart {
		return func(k int) schemas.TitlePart { return schemas.TitlePart{Item: fmt.Sprintf(format, first+k*step)} }
	}
	for title, tracks := range map[string][]func(int) schemas.TitlePart{
		"/vod/zero":   {named("/vod/zero/720p/%d.m4s", 0, 1), named("/vod/zero/audio/%d.m4s", 0, 1)},
		"/vod/late":   {named("/vod/late/720p/%d.m4s", 100, 1), named("/vod/late/1080p/%d.m4s", 100, 1)},
		"/vod/timed":  {named("/vod/timed/720p/%d.m4s", 900_000, 180_000), named("/vod/timed/audio/%d.m4s", 480_000, 96_256)},
		"/vod/scales": {named("/vod/scales/720p/%d.m4s", 0, 180_000), named("/vod/scales/1080p/%d.m4s", 0, 25_600)},
		"/film.mp4":   {named("/film.mp4#%d", 0, 1)},
		"given": {func(k int) schemas.TitlePart {
			return schemas.TitlePart{Item: fmt.Sprintf("/p/%c", 'a'+k), Title: "given", Rendition: "main", Segment: int64(k + 7)}
		}},
	} {
		r := newRig(t, Options{TrustTimes: true})
		r.eventsOf(model.Tick, schemas.Event{Kind: schemas.KindTick, Time: coretest.Midnight})
		m := schemas.Event{Kind: schemas.KindAnnounce, Item: title, Requests: 9, Release: release}
		for k := range segments {
			for _, track := range tracks {
				part := track(k)
				part.Size, part.Bitrate = 10, 80
				m.Parts = append(m.Parts, part)
			}
		}
		listed := r.eventsOf(model.AnnouncePart, m)
		coretest.Equal(t, len(listed), len(m.Parts))
		// The last come first, from which the requests alone would not tell the numbers.
		for i := len(listed) - 1; i >= 0; i-- {
			p, got := m.Parts[i], listed[i]
			asked := r.eventsOf(model.Start, schemas.Event{Time: release, Site: "a", Item: p.Item, Title: p.Title, Rendition: p.Rendition, Segment: p.Segment})[0]
			want := model.Place{Segment: int32(i/len(tracks) + 1), Rendition: asked.Rendition, Move: model.Accompanies}
			if got.Place != want || asked.Segment != want.Segment || got.Title != asked.Title || got.Key != asked.Key || got.Size != 10 || got.Bitrate != 80 {
				t.Errorf("%s is listed as %+v and asked for as %+v", p.Item, got, asked)
			}
		}
	}
}
