package logs

const (
	minDistinctSlots = 1 << 10
	maxDistinctSlots = 1 << 21
)

// distinct counts different texts in bounded memory. Past a million it keeps an even sample of their
// hashes, which puts the count within about half a per cent. It sees every row, and a Go map there
// would cost a fifth of the reading.
type distinct struct {
	slots []uint64 // open addressing; zero is empty
	used  int
	// halvings is the number of high bits that are zero in a hash of the sample.
	halvings uint
}

func (d *distinct) add(hash uint64) {
	if 2*d.used >= len(d.slots) {
		d.makeRoom()
	}
	d.insert(hash)
}

func (d *distinct) insert(hash uint64) {
	if hash>>(64-d.halvings) != 0 {
		return
	}
	mask := uint64(len(d.slots) - 1)
	for at := hash & mask; d.slots[at] != hash; at = (at + 1) & mask {
		if d.slots[at] == 0 {
			d.slots[at] = hash
			d.used++
			return
		}
	}
}

func (d *distinct) makeRoom() {
	old := d.slots
	if len(old) == maxDistinctSlots {
		d.halvings++
	}
	d.slots, d.used = make([]uint64, min(max(2*len(old), minDistinctSlots), maxDistinctSlots)), 0
	for _, hash := range old {
		d.insert(hash)
	}
}

func (d *distinct) count() (n int64, exact bool) { return int64(d.used) << d.halvings, d.halvings == 0 }
