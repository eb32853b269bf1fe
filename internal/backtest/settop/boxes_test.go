package settop

import (
	"math/rand/v2"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

func TestAnItemLargerThanABoxSpansSeveralAndNeedsThemAll(t *testing.T) {
	x := newIndex(topology.Pool{Boxes: 3, Storage: 10, Streams: 1})
	x.store(1, 25, 0, 0)
	x.store(2, 5, 0, 0)
	coretest.List(t, x.copies[1], piece{0, 10}, piece{1, 10}, piece{2, 5})
	coretest.List(t, x.copies[2], piece{2, 5})

	coretest.Equal(t, x.read(2, 0, 9), true)
	coretest.Equal(t, x.read(1, 8, 20), false)
	coretest.Equal(t, x.busy(0, 8), false) // a refused read takes no stream
	coretest.Equal(t, x.read(1, 9, 20), true)
}

func TestAnIdleBoxIsPreferredToAnEmptierBusyOne(t *testing.T) {
	x := newIndex(topology.Pool{Boxes: 2, Storage: 10, Streams: 1})
	x.store(1, 1, 0, 100)
	x.store(2, 5, 0, 0)
	coretest.Equal(t, x.store(3, 5, 0, 0), true)
	coretest.List(t, x.copies[3], piece{1, 5})
	coretest.Equal(t, x.store(4, 5, 0, 0), false) // the idle box is full
	coretest.List(t, x.copies[4], piece{0, 5})
}

func TestNoBoxExceedsItsStorageOrStreamsAndNoByteIsLost(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		x := newIndex(topology.Pool{Boxes: 1 + random.IntN(2*boxesTried), Storage: 10, Streams: 1 + random.IntN(2)})
		sizes, held := make([]int64, 200), int64(0)
		for now := range int64(1000) {
			item, size, end := model.ItemID(random.IntN(len(sizes))), 1+random.Int64N(25), now+random.Int64N(300)
			switch {
			case sizes[item] > 0 && random.IntN(2) == 0:
				x.read(item, now, end)
			case sizes[item] > 0:
				x.drop(item)
				held, sizes[item] = held-sizes[item], 0
			case held+size <= int64(x.Boxes)*x.Storage:
				x.store(item, size, now, end)
				held, sizes[item] = held+size, size
			}
			var used int64
			for id, b := range x.boxes {
				used += b.used
				if b.used > x.Storage || len(b.ends) > x.Streams {
					t.Fatalf("seed %d, time %d: box %d has %d bytes and %d streams", seed, now, id, b.used, len(b.ends))
				}
			}
			if used != held {
				t.Fatalf("seed %d, time %d: the boxes hold %d bytes of %d", seed, now, used, held)
			}
		}
	}
}
