package sequencer

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestDuplicatesCountOnce(t *testing.T) {
	r := newRig(t, Options{})
	for _, message := range []string{
		`{"id":"1","site":"a","item":"x"}`,
		`{"source":"s","seq":3,"site":"a","item":"x"}`,
		`{"source":"s","seq":1,"site":"a","item":"x"}`,
		`{"source":"t","seq":1,"site":"a","item":"x"}`,
		`{"source":"s","seq":2,"site":"a","item":"x"}`,
	} {
		r.gives(message, "0 start x a 1B")
		r.gives(message)
	}
	coretest.List(t, r.identities.Sources["s"].Runs, run{1, 3})

	const start, end = `{"kind":"start","session":"1","site":"a","item":"x"}`, `{"kind":"end","id":"1","session":"1","site":"a"}`
	r.gives(start, "0 start x a")
	r.gives(start)
	r.gives(end, "0 end x a 1B")
	r.gives(end)
	coretest.Equal(t, r.Counts(), Counts{Accepted: 7, Duplicates: 7})
}

func TestARejectedEventCanBeSentAgainUnderItsID(t *testing.T) {
	r := newRig(t, Options{})
	r.rejects(`{"id":"1","site":"c","item":"x"}`, `unknown site "c"`)
	r.gives(`{"id":"1","site":"a","item":"x"}`, "0 start x a 1B")
}

func TestIdentitiesAreBounded(t *testing.T) {
	var d identities
	d.index()
	for id := range uint64(rememberedIDs + 1) {
		d.addID(id)
	}
	_, first := d.ids[0]
	_, second := d.ids[1]
	coretest.List(t, []bool{first, second, len(d.ids) == rememberedIDs}, false, true, true)

	var sparse source
	for seq := range int64(2 * rememberedGaps) {
		sparse.add(1 + 2*seq)
	}
	coretest.Equal(t, len(sparse.Runs), rememberedGaps)
}

func TestRejections(t *testing.T) {
	r := newRig(t, Options{})
	for message, cause := range map[string]string{
		`{"item":`:                                            "JSON",
		`{"site":"a"}`:                                        "no item",
		`{"item":"x"}`:                                        "names no site",
		`{"item":"x","site":"origin"}`:                        "unknown site",
		`{"item":"x","site":"a","region":"far"}`:              `names region "far"`,
		`{"kind":"flow","link":"origin>b"}`:                   "unknown link",
		`{"kind":"inventory","site":"a","part":1}`:            "part 1 of an inventory",
		`{"kind":"topology","topology":{"sites":"a"}}`:        "bad topology",
		`{"kind":"pin","item":"x","site":"nowhere","size":1}`: "unknown site",
	} {
		r.rejects(message, cause)
	}
	coretest.Equal(t, r.Counts(), Counts{Rejected: 9})
	r.gives(request(0), "0 start x a 1B")
}

func TestADurationBecomesALaterEnd(t *testing.T) {
	r := newRig(t, Options{})
	r.gives(`{"time":@0,"site":"a","item":"x","size":100,"bitrate":16,"duration":30}`, "0 start x a")
	r.gives(`{"time":@5,"site":"b","item":"y","size":100,"bytes":7,"duration":10}`, "5 start y b")
	r.gives(request(30), "15 end y b 7B", "30 end x a 60B", "30 start x a 1B")
	coretest.Equal(t, r.OpenSessions(), 0)
}

func TestSessionsEndByMessageOrTimeOut(t *testing.T) {
	r := newRig(t, Options{MaxSession: time.Minute})
	r.gives(`{"kind":"start","time":@0,"session":"1","site":"a","item":"x","size":1000,"bitrate":8}`, "0 start x a")
	r.gives(`{"kind":"start","time":@0,"session":"1","site":"b","item":"y","size":1000,"bitrate":8}`, "0 start y b")
	r.gives(`{"kind":"end","time":@20,"session":"1","site":"a"}`, "20 end x a 20B")
	r.gives(`{"kind":"end","time":@70,"session":"1","site":"b"}`, "60 end y b 60B")
	coretest.Equal(t, r.Counts(), Counts{Accepted: 4, Unmatched: 1, Expired: 1})
}

func TestNoLimitOnNamesRefusesARequestAndNoSegmentIsKept(t *testing.T) {
	r := newRig(t, Options{MaxItems: 1})
	for n := range 100 {
		item := fmt.Sprintf("/vod/heat/720p/%d.ts", n)
		r.gives(fmt.Sprintf(`{"time":@0,"site":"a","item":%q}`, item), "0 start "+item+" a 1B")
	}
	r.catalog.Sweep(r.Sequencer)
	coretest.Equal(t, r.catalog.Len(), 1)
}

func TestARequestIsPlacedByItsNameUnlessItsEventSaysBetter(t *testing.T) {
	const item = `"item":"/vod/heat/720p/7.ts"`
	for n, c := range []struct{ fields, want string }{
		{item, "/vod/heat 8"},
		{item + `,"title":"Heat"`, "Heat 8"},
		{item + `,"title":"/vod/heat/720p","segment":8`, "/vod/heat/720p 8"},
		{item + `,"title":"/vod/heat/720p","segment":8,"source":"node-1","seq":1`, "/vod/heat 8"}, // of the first release
		{item + `,"title":"/vod/heat/720p","rendition":"720p","source":"node-1","seq":1`, "/vod/heat/720p 8"},
		{`"item":"f81d4fae","title":"Heat","segment":3`, "Heat 3"},
		{`"item":"f81d4fae"`, " 0"},
	} {
		r := newRig(t, Options{})
		events, err := r.Read(0, coretest.Midnight, []byte(`{"site":"a",`+c.fields+`}`), nil)
		coretest.Must(t, err)
		if got := fmt.Sprint(r.catalog.Name(events[0].Title), " ", events[0].Segment); got != c.want {
			t.Errorf("case %d: got %q, want %q", n, got, c.want)
		}
	}
}

func TestANodeIsDownOnceItsHeartbeatRunsOut(t *testing.T) {
	r := newRig(t, Options{})
	const beat = `{"kind":"health","site":"b","ttl":10}`
	r.gives(beat)
	r.arrived = 10
	r.gives(request(10), "10 start x a 1B")
	r.arrived = 11
	r.gives(request(11), "11 start x a 1B", "11 health b")
	r.gives(beat, "11 health b on")
}

func TestTheSessionsOfADeadNodeEnd(t *testing.T) {
	r := newRig(t, Options{})
	const beat, start = `{"kind":"health","site":"a","ttl":10,"source":%q,"seq":%d}`, `{"kind":"start","site":"a","item":%q,"session":%[1]q,"source":%q,"seq":2}`
	r.gives(fmt.Sprintf(beat, "node-1", 1))
	r.gives(fmt.Sprintf(start, "x", "node-1"), "0 start x a")
	r.gives(fmt.Sprintf(start, "y", "player"), "0 start y a")
	r.gives(fmt.Sprintf(beat, "node-1", 3))
	r.gives(fmt.Sprintf(beat, "monitor", 1))
	r.gives(fmt.Sprintf(start, "z", "node-2"), "0 start z a")
	r.gives(fmt.Sprintf(beat, "node-2", 1), "0 end x a 1B")
	r.arrived = 11
	r.gives(idleTick(11), "11 tick", "11 health a")
	r.arrived = 12 + abandonAfter
	r.gives(idleTick(r.arrived), "612 tick", "612 end z a 1B")
}

func TestReportsAndOrders(t *testing.T) {
	r := newRig(t, Options{})
	r.gives(`{"kind":"inventory","site":"a","items":[{"item":"x","size":1}],"more":true}`, "0 begin a", "0 holds x a")
	r.gives(`{"kind":"inventory","site":"a","items":[{"item":"y","size":1}],"part":1}`, "0 holds y a", "0 listed a")
	r.gives(`{"kind":"lost","site":"a","item":"x"}`, "0 lost x a")
	r.gives(`{"kind":"drain","site":"b"}`, "0 drain b on")
	r.gives(`{"kind":"pin","item":"x"}`, "0 pin x on")
	r.gives(`{"kind":"withdraw","item":"x","undo":true}`, "0 withdraw x")
	r.gives(`{"kind":"announce","item":"z","requests":5}`, "0 announce z on")
}

func TestANewTopologyTakesEffectAtItsOffset(t *testing.T) {
	r := newRig(t, Options{})
	spec, err := json.Marshal(coretest.Spec(100, "origin-a-c"))
	coretest.Must(t, err)
	change := fmt.Sprintf(`{"kind":"topology","topology":%s}`, spec)
	r.gives(change, "0 reshape")
	r.gives(change)
	r.gives(`{"site":"c","item":"x"}`, "0 start x c 1B")
	r.rejects(`{"site":"b","item":"x"}`, "unknown site")
}

func randomMessage(random *rand.Rand, now int64) string {
	fields := fmt.Sprintf(`"time":@%d,"site":"%c","item":"i%d","session":"%d","id":"%d"`,
		now+[]int64{0, 0, 0, -50, 3000, year}[random.IntN(6)], 'a'+random.IntN(2), random.IntN(30), random.IntN(8), random.IntN(2000))
	kinds := []string{`"start"`, `"end"`, `"request","duration":90`, `"health","ttl":50`, `"tick","idle":true`, `"request"`}
	return fmt.Sprintf(`{"kind":%s,%s}`, kinds[random.IntN(len(kinds))], fields)
}

func TestARestoredSequencerGoesOnAsTheOriginalDoes(t *testing.T) {
	for seed := range uint64(10) {
		random, options := rand.New(rand.NewPCG(seed, 0)), Options{MaxItems: 25, MaxSession: 5 * time.Minute}
		steady, restarted := newRig(t, options), newRig(t, options)
		lag := int64(seed%2) * day
		for step := range int64(500) {
			if step%50 == 49 {
				next := newRig(t, options)
				coretest.Restore(t, restarted.catalog, next.catalog)
				coretest.Restore(t, restarted.Sequencer, next.Sequencer)
				restarted = next
			}
			message := randomMessage(random, step*20)
			steady.arrived, restarted.arrived = step*20+lag, step*20+lag
			want, _ := steady.read(message)
			got, _ := restarted.read(message)
			coretest.List(t, got, want...)
		}
		coretest.Equal(t, restarted.Counts(), steady.Counts())
	}
}

func FuzzTimeNeverRunsBackwardsAndSessionsPairUp(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5 {
		var log strings.Builder
		for step := range int64(40) {
			log.Write(append(withTimes(randomMessage(random, step*20)), '\n'))
		}
		f.Add(log.String())
	}
	f.Fuzz(func(t *testing.T, log string) {
		r, open, last := newRig(t, Options{}), map[model.SessionID]bool{}, int64(0)
		for offset, message := range strings.Split(log, "\n") {
			events, _ := r.Read(int64(offset), coretest.Midnight+day, []byte(message), nil)
			for _, e := range events {
				if e.Time < last || e.Time > coretest.Midnight+day+maxSkew {
					t.Fatalf("%s: the time goes from %d to %d", message, last, e.Time)
				}
				last = e.Time
				if e.Session != 0 {
					coretest.Equal(t, open[e.Session], e.Kind == model.End)
					open[e.Session] = e.Kind == model.Start
				}
			}
		}
	})
}
