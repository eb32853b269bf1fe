package policy

import "example.com/foresite/internal/core"

// knownSeconds outlasts the forecaster's history, so every item in a penalty row is still known.
const knownSeconds = 9 * secondsPerDay

// knownItems remembers what requests say of items and penalty rows do not. A prefetched copy needs
// its key to be told from a late report of its node, and its title to be pinned or withdrawn.
type knownItems struct {
	ByItem []knownItem
	Now    int64
}

type knownItem struct {
	Key      uint64
	Until    int64
	Title    core.ItemID
	Category core.CategoryID
}

func (k *knownItems) note(e *core.Event) {
	k.Now = e.Time
	if e.Kind != core.Start && e.Kind != core.Announce {
		return
	}
	item := core.At(&k.ByItem, e.Item)
	if item.Until < k.Now {
		*item = knownItem{}
	}
	item.Key, item.Until = e.Key, max(item.Until, e.Time+knownSeconds)
	if e.Kind == core.Start {
		item.Title, item.Category = e.Title, e.Category
	} else {
		item.Until = max(item.Until, e.Minute*60+knownSeconds)
	}
}

func (k *knownItems) describe(id core.ItemID) *core.Event {
	item := core.At(&k.ByItem, id)
	return &core.Event{Item: id, Key: item.Key, Title: item.Title, Category: item.Category}
}

func (k *knownItems) mark(keep func(core.ItemID)) {
	for id, item := range k.ByItem {
		if item.Until >= k.Now {
			keep(core.ItemID(id))
			keep(item.Title)
		}
	}
}
