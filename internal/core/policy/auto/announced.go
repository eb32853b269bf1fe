package auto

import "example.com/foresite/internal/core/model"

// AnnouncedUntil implements place.ReleaseLister.
func (p *planner) AnnouncedUntil(yield func(model.ItemID, int64) bool) {
	for _, r := range p.prefetcher.Releases {
		if !yield(r.Item, r.Until) {
			return
		}
	}
}
