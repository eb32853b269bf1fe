package sequencer

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

func TestExpectingMessagesChangesNoResult(t *testing.T) {
	random, options := rand.New(rand.NewPCG(1, 0)), Options{MaxItems: 25, MaxSession: 5 * time.Minute}
	plain, prepared := newRig(t, options), newRig(t, options)
	odd := []string{``, `{"item":`, `{"site":"c","item":"x"}`, `{"site":"origin","item":"x"}`, `{"site":"a","item":"` + strings.Repeat("é", 600) + `"}`}
	messages := make([]Message, 2000)
	for i := range messages {
		if messages[i] = (Message{int64(2 * i), withTimes(randomMessage(random, int64(20*i)))}); random.IntN(10) == 0 {
			messages[i].Text = []byte(odd[random.IntN(len(odd))])
		}
	}
	guessed := 0
	for run := range slices.Chunk(messages, MostAhead+5) {
		guessed += len(prepared.Expect(run))
		for _, m := range run {
			want, wantErr := plain.Read(m.Offset, coretest.Midnight+10*m.Offset, m.Text, nil)
			got, err := prepared.Read(m.Offset, coretest.Midnight+10*m.Offset, m.Text, nil)
			coretest.Equal(t, fmt.Sprint(err, len(got)), fmt.Sprint(wantErr, len(want)))
			for i := range got {
				coretest.Equal(t, prepared.spell(&got[i]), plain.spell(&want[i]))
			}
		}
	}
	coretest.Equal(t, prepared.Counts(), plain.Counts())
	coretest.Equal(t, guessed > len(messages)/2, true)
}

func TestSessionNamesAgreeWithAMap(t *testing.T) {
	type key struct {
		site topology.SiteID
		name string
	}
	random, names, want := rand.New(rand.NewPCG(1, 0)), newSessionNames(), map[key]model.SessionID{}
	var open model.Pool[model.SessionID, session]
	for step := range 50_000 {
		k := key{topology.SiteID(random.IntN(3)), strconv.Itoa(random.IntN(10 + step/100))}
		id := names.find(k.site, k.name, open.Entries)
		if coretest.Equal(t, id, want[k]); id == 0 {
			want[k] = open.Add(session{Site: k.site, Name: k.name})
			names.add(want[k], &open.Entries[want[k]])
		} else {
			names.remove(id, &open.Entries[id])
			open.Remove(id)
			delete(want, k)
		}
	}
}
