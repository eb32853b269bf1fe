package policy

import "example.com/foresite/internal/core/model"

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
	Title    model.ItemID
	Category model.CategoryID
}

func (k *knownItems) note(e *model.Event) {
	k.Now = e.Time
	if e.Kind != model.Start && e.Kind != model.Announce {
		return
	}
	item := model.At(&k.ByItem, e.Item)
	if item.Until < k.Now {
		*item = knownItem{}
	}
	item.Key, item.Until = e.Key, max(item.Until, e.Time+knownSeconds)
	if e.Kind == model.Start {
		item.Title, item.Category = e.Title, e.Category
	} else {
		item.Until = max(item.Until, e.Minute*60+knownSeconds)
	}
}

func (k *knownItems) has(id model.ItemID) bool { return model.At(&k.ByItem, id).Until >= k.Now }

func (k *knownItems) describe(id model.ItemID) *model.Event {
	item := model.At(&k.ByItem, id)
	return &model.Event{Item: id, Key: item.Key, Title: item.Title, Category: item.Category}
}

func (k *knownItems) mark(keep func(model.ItemID)) {
	for id, item := range k.ByItem {
		if item.Until >= k.Now {
			keep(model.ItemID(id))
			keep(item.Title)
		}
	}
}
