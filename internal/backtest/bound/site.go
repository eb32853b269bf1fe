package bound

// site is the requests of one site, grouped by item.
//
// Its clock is the count of its requests, not the time. The capacity must hold at each of them, so
// requests that share a second still compete for room.
type site struct {
	items    []item
	requests []request
	longest  int // the most requests for one item
	// stocked is whether the site may start with any items for free, as a warm-up allows.
	stocked bool
}

type item struct {
	size     int64
	requests []request
}

type request struct {
	tick  uint32
	bytes float32
}

// newSite groups rows by item. It borrows slots, one zero for each item, and leaves them zero.
func newSite(rows []row, sizes []int64, slots []uint32, stocked bool) *site {
	s := &site{requests: make([]request, len(rows)), stocked: stocked}
	var order []uint32
	for _, r := range rows {
		slots[r.item]++
		if slots[r.item] == 1 {
			order = append(order, r.item)
		}
	}
	s.items = make([]item, len(order))
	first := uint32(0)
	for i, id := range order {
		count := slots[id]
		s.items[i] = item{sizes[id], s.requests[first : first+count]}
		s.longest = max(s.longest, int(count))
		slots[id], first = first, first+count
	}
	for tick, r := range rows {
		s.requests[slots[r.item]] = request{uint32(tick), r.bytes}
		slots[r.item]++
	}
	for _, id := range order {
		slots[id] = 0
	}
	return s
}
