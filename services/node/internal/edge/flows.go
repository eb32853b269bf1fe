package edge

import (
	"strings"
	"sync"
	"time"

	"example.com/foresite/schemas"
)

// flows counts what this node fetched over each path in each minute. Only the receiver of a transfer
// counts it. An item is one flow, however many requests carried it.
type flows struct {
	mu   sync.Mutex
	open map[pathMinute]*load
}

type pathMinute struct {
	path   string
	minute int64
}

type load struct {
	items map[string]struct{}
	bytes int64
}

func (f *flows) add(now time.Time, item, path string, bytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.open == nil {
		f.open = map[pathMinute]*load{}
	}
	key := pathMinute{path, now.Unix() / 60}
	if f.open[key] == nil {
		f.open[key] = &load{items: map[string]struct{}{}}
	}
	f.open[key].items[item] = struct{}{}
	f.open[key].bytes += bytes
}

// report gives an event for each link of each path, for the minutes before now's.
func (f *flows) report(now time.Time, report func(schemas.Event)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for key, load := range f.open {
		if key.minute >= now.Unix()/60 {
			continue
		}
		sites := strings.Split(key.path, ">")
		for i := 1; i < len(sites); i++ {
			report(schemas.Event{
				Kind: schemas.KindFlow, Time: schemas.Time(key.minute * 60), Link: sites[i-1] + ">" + sites[i],
				Flows: int64(len(load.items)), Bytes: load.bytes,
			})
		}
		delete(f.open, key)
	}
}
