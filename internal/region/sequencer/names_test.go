package sequencer

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

func TestNoResultDependsOnAMessagesMemoryOnceItIsRead(t *testing.T) {
	random, options := rand.New(rand.NewPCG(1, 0)), Options{MaxItems: 25, MaxSession: 5 * time.Minute}
	kept, wiped := newRig(t, options), newRig(t, options)
	for offset := range int64(2000) {
		message, arrival := randomMessage(random, 20*offset), coretest.Midnight+20*offset
		want, wantErr := kept.Read(offset, arrival, withTimes(message), nil)
		text := withTimes(message)
		got, err := wiped.Read(offset, arrival, text, nil)
		clear(text)
		coretest.Equal(t, fmt.Sprint(err, len(got)), fmt.Sprint(wantErr, len(want)))
		for i := range got {
			coretest.Equal(t, wiped.spell(&got[i]), kept.spell(&want[i]))
		}
	}
	coretest.Equal(t, wiped.Counts(), kept.Counts())
	coretest.Equal(t, kept.Counts().Accepted > 500, true)
}

func TestAnEndClosesTheSessionOfItsOwnSiteAndName(t *testing.T) {
	type key struct {
		site string
		name int
	}
	random, r := rand.New(rand.NewPCG(1, 0)), newRig(t, Options{})
	items := map[key]int{} // of the open sessions
	for step := range 5000 {
		k := key{[]string{"a", "b"}[random.IntN(2)], random.IntN(10 + step/100)}
		message := fmt.Sprintf(`{"time":@0,"site":%q,"session":"%d",`, k.site, k.name)
		if item, open := items[k]; open {
			r.gives(message+`"kind":"end"}`, fmt.Sprintf("0 end x%d %s 1B", item, k.site))
			delete(items, k)
		} else {
			r.gives(message+fmt.Sprintf(`"kind":"start","item":"x%d"}`, step), fmt.Sprintf("0 start x%d %s", step, k.site))
			items[k] = step
		}
		coretest.Equal(t, r.OpenSessions(), len(items))
	}
}
