package chart

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"

	"example.com/foresite/internal/core/topology"
)

const (
	// maxLabelled is the most sites whose names are all tried. Pointing at a site always shows its name.
	maxLabelled   = 40
	maxLabelRunes = 18
	labelHeight   = 15
	// baselineDrop is how far below its middle a label's text stands.
	baselineDrop = 4
)

// label is a site's name on a map. The zero value is none.
type label struct {
	text string
	box
}

type box struct {
	middle        plotter.XY
	width, height float64
}

func (b box) overlaps(other box) bool {
	return math.Abs(b.middle.X-other.middle.X) < (b.width+other.width)/2 && math.Abs(b.middle.Y-other.middle.Y) < (b.height+other.height)/2
}

// labels names the sites that have room, clear of every other name and site. The origin and those out of service choose first.
func (m siteMap) labels(states []SiteState) []label {
	var taken []box
	var first, rest []topology.SiteID
	for _, site := range m.order {
		taken = append(taken, box{m.at[site], 2 * m.radius, 2 * m.radius})
		if site == topology.Origin || states[site].Out {
			first = append(first, site)
		} else if len(m.order) <= maxLabelled {
			rest = append(rest, site)
		}
	}
	labels := make([]label, len(m.at))
	for _, site := range append(first, rest...) {
		text := m.names[site]
		for _, room := range m.roomsFor(site, textWidth(text)) {
			if !slices.ContainsFunc(taken, room.overlaps) {
				labels[site], taken = label{text, room}, append(taken, room)
				break
			}
		}
	}
	return labels
}

// roomsFor lists the places around a site, within the map. Those away from its middle come first, since links lead there.
func (m siteMap) roomsFor(site topology.SiteID, width float64) []box {
	at := m.at[site]
	dx, dy := m.radius+1+width/2, m.radius+2+labelHeight/2.0
	if at.X < m.width/2 {
		dx = -dx
	}
	if !m.topo.IsTree() && at.Y < m.height/2-1 {
		dy = -dy
	}
	offsets := []plotter.XY{{Y: dy}, {X: dx}, {X: -dx}, {Y: -dy}}
	if site == topology.Origin {
		offsets[0], offsets[1] = offsets[1], offsets[0]
	}
	var rooms []box
	for _, offset := range offsets {
		x := min(max(at.X+offset.X, width/2), m.width-width/2)
		rooms = append(rooms, box{plotter.XY{X: x, Y: at.Y + offset.Y}, width, labelHeight})
	}
	return rooms
}

// textWidth has some space on each side. The font lacks the scripts of East Asia, whose signs are square.
func textWidth(text string) float64 {
	const firstSquare, space = 0x2e80, 3
	face := font.DefaultCache.Lookup(labelFont, labelFont.Size)
	width := font.Length(2 * space)
	for _, sign := range text {
		if sign >= firstSquare {
			width += labelFont.Size
		} else {
			width += fontSlack * face.Width(string(sign))
		}
	}
	return float64(width)
}

// shortNames gives each site's label. Where a name is long, the cache sites lose the words that all of them begin or
// end with, such as a domain.
func shortNames(topo *topology.Topology) []string {
	var caches []string
	for _, site := range topo.CacheSites() {
		caches = append(caches, topo.Sites[site].Name)
	}
	if slices.ContainsFunc(caches, func(name string) bool { return utf8.RuneCountInString(name) > maxLabelRunes }) {
		dropSharedWords(caches)
	}
	names := make([]string, len(topo.Sites))
	names[topology.Origin] = shorten(topo.Sites[topology.Origin].Name)
	for i, site := range topo.CacheSites() {
		names[site] = shorten(caches[i])
	}
	return names
}

func dropSharedWords(names []string) {
	const separators = "-._ /:"
	for at := strings.LastIndexAny(names[0], separators); at >= 0 && cutAll(names, names[0][at:], strings.CutSuffix); {
		at = strings.LastIndexAny(names[0], separators)
	}
	for at := strings.IndexAny(names[0], separators); at >= 0 && cutAll(names, names[0][:at+1], strings.CutPrefix); {
		at = strings.IndexAny(names[0], separators)
	}
}

// cutAll cuts a word off every name, if each has it and something more.
func cutAll(names []string, word string, cut func(name, word string) (string, bool)) bool {
	rests := make([]string, len(names))
	for i, name := range names {
		rest, found := cut(name, word)
		if !found || rest == "" {
			return false
		}
		rests[i] = rest
	}
	copy(names, rests)
	return true
}

// shorten cuts the middle out of a long name, since names often differ only at one end.
func shorten(name string) string {
	runes := []rune(name)
	if len(runes) <= maxLabelRunes {
		return name
	}
	return string(runes[:maxLabelRunes/2]) + "…" + string(runes[len(runes)-maxLabelRunes/2+1:])
}
