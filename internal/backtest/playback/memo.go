package playback

import "example.com/foresite/internal/core/model"

// memo remembers what was found for some short names, such as those of sites. It is asked for every
// row, where a map would take a tenth of a backtest's time.
type memo [256]memoEntry

type memoEntry struct {
	head, tail uint64
	// length is one more than the name's, so that an empty entry matches none.
	length int32
	id     uint16
	key    uint16
}

// at returns the entry of a name. If it is not known, the caller must fill it in.
func (m *memo) at(name string) (entry *memoEntry, known bool) {
	head, tail := model.Ends(name)
	entry = &m[(head+3*tail)*0x9e3779b97f4a7c15>>56]
	if entry.head == head && entry.tail == tail && int(entry.length) == len(name)+1 && len(name) <= model.ShortBytes {
		return entry, true
	}
	*entry = memoEntry{head: head, tail: tail, length: int32(len(name) + 1)}
	return entry, false
}
