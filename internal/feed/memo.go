package feed

import "strings"

// memo remembers what was found for a few short names, such as those of sites. It is asked for every
// row, where a map would take a tenth of a backtest's time.
type memo[T comparable] [64]struct {
	name  string
	value T
}

// get returns what find gives for a name. A zero is not remembered.
func (m *memo[T]) get(name string, find func(string) T) (zero T) {
	at := len(name)
	if at > 0 {
		at += 5*int(name[0]) + 3*int(name[at/2]) + 7*int(name[at-1])
	}
	entry := &m[at%len(m)]
	if entry.value == zero || entry.name != name {
		entry.name, entry.value = strings.Clone(name), find(name)
	}
	return entry.value
}
