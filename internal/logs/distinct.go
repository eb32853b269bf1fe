package logs

import (
	"maps"

	"github.com/cespare/xxhash/v2"
)

const maxDistinct = 1 << 19

// distinct counts different texts in bounded memory. Past maxDistinct it keeps an even sample of
// their hashes, which puts the count within about half a per cent.
type distinct struct {
	hashes map[uint64]struct{}
	// halvings is the number of low bits that are zero in a hash of the sample.
	halvings uint
	last     [1 << 14]uint64 // spares most texts a look-up in hashes
}

func (d *distinct) add(text string) {
	hash := xxhash.Sum64String(text)
	last := &d.last[hash>>50]
	if *last == hash || !d.sampled(hash) {
		return
	}
	if *last = hash; d.hashes == nil {
		d.hashes = map[uint64]struct{}{}
	}
	if d.hashes[hash] = struct{}{}; len(d.hashes) > maxDistinct {
		d.halvings++
		maps.DeleteFunc(d.hashes, func(hash uint64, _ struct{}) bool { return !d.sampled(hash) })
	}
}

func (d *distinct) sampled(hash uint64) bool { return hash&(1<<d.halvings-1) == 0 }

func (d *distinct) count() (n int64, exact bool) {
	return int64(len(d.hashes)) << d.halvings, d.halvings == 0
}
