package orders

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"example.com/foresite/internal/tools/manifest"
	"example.com/foresite/schemas"
)

// partsBytes is the room for parts in an event. The rest is for its other fields, even if every byte needs an escape.
const partsBytes = schemas.MaxEventBytes - 64_000

// release is what the forecaster counts requests for: a title with its parts, or a file that is stored whole.
type release struct {
	item  string
	size  int64
	parts []part
	// renditions counts those that it has of each choice.
	renditions map[manifest.Choice]int
}

// releases sorts renditions by the titles that their names give. That is one title for most layouts, but one for
// each file where a rendition is a file.
func releases(renditions []rendition) ([]*release, error) {
	var all []*release
	byItem, listed := map[string]*release{}, map[string]bool{}
	for _, r := range renditions {
		owners, err := r.owners()
		if err != nil {
			return nil, err
		}
		counted := map[*release]bool{}
		for i, p := range r.parts {
			to := byItem[owners[i]]
			if to == nil {
				to = &release{item: owners[i], renditions: map[manifest.Choice]int{}}
				byItem[to.item], all = to, append(all, to)
			}
			if !counted[to] {
				counted[to] = true
				to.renditions[r.choice]++
			}
			if p.Item == to.item {
				to.size = p.Size
			} else if !listed[p.Item] { // HLS and DASH may share segments
				listed[p.Item] = true
				to.parts = append(to.parts, p)
			}
		}
	}
	if len(all) > manifest.MaxTracks {
		return nil, fmt.Errorf("the segments' names give more than %d titles, such as %s: join them with --item-pattern", manifest.MaxTracks, all[0].item)
	}
	return all, nil
}

// owners names the release of each part. One without a position goes with the segment after it, or else the last.
func (r *rendition) owners() ([]string, error) {
	var owner string
	var files []string
	for _, p := range r.parts {
		owner = cmp.Or(p.title, owner)
		if !p.init {
			files = append(files, p.Item)
		}
	}
	owners := make([]string, len(r.parts))
	if owner == "" && len(files) > 1 {
		return nil, fmt.Errorf("names such as %s give no title and position: give the --item-pattern that the nodes have", files[0])
	}
	for i, p := range slices.Backward(r.parts) {
		owner = cmp.Or(p.title, owner)
		owners[i] = cmp.Or(owner, p.Item)
	}
	return owners, nil
}

// share is the part of the viewers who ask for a release, if they spread evenly over the renditions of a choice.
func (r *release) share(renditions []rendition) (share float64) {
	offered := map[manifest.Choice]int{}
	for _, other := range renditions {
		offered[other.choice]++
	}
	for choice, count := range r.renditions {
		share = max(share, float64(count)/float64(offered[choice]))
	}
	return share
}

// events spells the release as announcements. The first has the start of every rendition, from which the rest are numbered.
func (r *release) events(order schemas.Event) []schemas.Event {
	order.Item, order.Size = r.item, r.size
	events := []schemas.Event{order}
	if order.Undo {
		return events
	}
	slices.SortStableFunc(r.parts, func(a, b part) int { return cmp.Compare(a.second, b.second) })
	used := 0
	for _, p := range r.parts {
		text, _ := json.Marshal(p.TitlePart) // texts and integers always encode
		if used+len(text) > partsBytes || len(events[len(events)-1].Parts) == schemas.MaxAnnouncedParts {
			order.Part++
			events, used = append(events, order), 0
		}
		last := &events[len(events)-1]
		last.Parts = append(last.Parts, p.TitlePart)
		used += len(text) + len(",")
	}
	return events
}
