package place

import "example.com/foresite/internal/core"

// WarmEvents is how many events' copies stay in the processor's cache until they are applied.
const WarmEvents = 128

// Warm reads the memory that the next events will need, and changes no decision. With a large catalog
// Apply mostly waits for memory, one read after another. In these short loops the waits overlap.
func (p *Placer) Warm(events []core.Event) {
	var slots [WarmEvents]Slot
	events = events[:min(len(events), WarmEvents)]
	sum := 0
	for i := range events {
		e := &events[i]
		slots[i] = p.Find(e.Site, e.Item)
		sum += len(p.directory.Holders(e.Item))
		if int(e.Session) < len(p.sessions) {
			sum += int(p.sessions[e.Session].Slot)
		}
	}
	for i := range events {
		if e := &events[i]; slots[i] != 0 {
			sum += int(p.caches[e.Site].Copy(slots[i]).Watchers)
		} else if holders := p.directory.Holders(e.Item); len(holders) > 0 {
			sum += int(holders[0].Slot)
		}
	}
	p.warmed = sum
}
