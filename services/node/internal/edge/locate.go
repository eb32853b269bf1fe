package edge

import (
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
)

// locate asks the router for the holders of a byte: those of its whole file, and then of its slice.
func (c *Cache) locate(file string, offset int64, inSlices bool) []fetch.Way {
	if !c.sites.Load().HasPeers() {
		return nil
	}
	whole := c.cfg.Lookup(file)
	if !inSlices || c.cfg.Slice == 0 || whole == nil || c.startsAtPeer(whole) {
		return whole
	}
	slice := c.cfg.Lookup(c.sliceName(file, offset))
	// In a pool the two names have different homes, even where nobody holds either.
	if !c.startsAtPeer(slice) && offset < c.sliceBytes() && c.seemsSmall(file) {
		return whole
	}
	return slice
}

// seemsSmall guesses, before any source has told its size, that a file fits in a slice and so is an item as a whole.
// Some players ask even for a segment by a range.
func (c *Cache) seemsSmall(file string) bool {
	if c.ranged.has(file) {
		return false
	}
	return itemname.IsPlaylist(file) || c.parts.read(file, itemname.Match(c.cfg.TitlePattern, file)).Title != ""
}

// waysOf puts the router's choices behind the placer's. Where that is the origin there are none: the
// other holders that the router knows may be filling from this site. The placer does not know that a
// holder of the whole file has its slices too.
func (c *Cache) waysOf(command schemas.Command, file string) []fetch.Way {
	ways := []fetch.Way{{Path: command.Path, Home: command.Home, Bypass: command.Bypass}}
	if c.startsAtPeer(ways) {
		return append(ways, c.cfg.Lookup(command.Item)...)
	}
	if file != command.Item && c.sites.Load().HasPeers() {
		if whole := c.cfg.Lookup(file); c.startsAtPeer(whole) {
			return whole
		}
	}
	return ways
}

// regionHasOnlySlices reports whether a peer holds a file's first slice, and none all of the file.
func (c *Cache) regionHasOnlySlices(file string, opening fetch.Opening) bool {
	// A peer that answered may have been a relay, which does not hold it.
	return c.startsAtPeer(c.cfg.Lookup(c.sliceName(file, 0))) && (opening.FromOrigin || !c.startsAtPeer(c.cfg.Lookup(file)))
}

func (c *Cache) startsAtPeer(ways []fetch.Way) bool {
	return len(ways) > 0 && !c.sites.Load().FromOrigin(ways[0].Path)
}
