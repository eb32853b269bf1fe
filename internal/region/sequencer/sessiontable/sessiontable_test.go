package sessiontable

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/benchtest"
	"example.com/foresite/internal/testkit/coretest"
)

func TestATableAgreesWithAMap(t *testing.T) {
	random, want := rand.New(rand.NewPCG(1, 0)), map[Key]model.SessionID{}
	var open model.Pool[model.SessionID, Key]
	table := New(func(id model.SessionID) Key { return open.Entries[id] })
	for step := range 50_000 {
		key := Key{topology.SiteID(random.IntN(3)), strconv.Itoa(random.IntN(10 + step/100))}
		id := table.Find(key)
		coretest.Equal(t, id, want[key])
		if id == 0 {
			want[key] = open.Add(key)
			table.Add(want[key])
		} else {
			table.Remove(id)
			open.Remove(id)
			delete(want, key)
		}
	}
}

// BenchmarkSessions starts and ends a million sessions, 50,000 of which are open at once, beside a Go map.
func BenchmarkSessions(b *testing.B) {
	const sessions, open = 1_000_000, 50_000
	keys := make([]Key, 1+sessions)
	for id := range keys {
		keys[id] = Key{topology.SiteID(id % 4), "run-" + strconv.Itoa(id)}
	}
	benchtest.Compare(b, func() {
		table := New(func(id model.SessionID) Key { return keys[id] })
		for id := model.SessionID(1); id <= sessions; id++ {
			if table.Find(keys[id]) == 0 {
				table.Add(id)
			}
			if id > open {
				table.Remove(table.Find(keys[id-open]))
			}
		}
	}, func() {
		plain := map[Key]model.SessionID{}
		for id := model.SessionID(1); id <= sessions; id++ {
			if plain[keys[id]] == 0 {
				plain[keys[id]] = id
			}
			if id > open {
				delete(plain, keys[plain[keys[id-open]]])
			}
		}
	})
}
