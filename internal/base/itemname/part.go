package itemname

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Part is what a name says of an item's place in a title. The zero value is an item of no title.
type Part struct {
	Title string
	// Rendition tells apart the items at one position of a title. It may be empty.
	Rendition string
	// Position is a number or a timestamp, as the packager counts. It means something only if Ordered is set,
	// which it is not for an init segment.
	Position int64
	Ordered  bool
	// Companion is set for audio and subtitles, which a viewer fetches beside the picture.
	Companion bool
}

// Read finds the title, rendition and position of a segment or a slice.
func Read(item string) Part {
	if file, index, isSlice := CutSlice(item); isSlice {
		return readSlice(file, index)
	}
	name, isSegment := cutSegment(item)
	if !isSegment {
		return Part{}
	}
	return name.part()
}

// readSlice makes a file the title of its slices. The slices of a segment stay at that segment's position.
func readSlice(file string, index int64) Part {
	if !strings.HasPrefix(file, "/") {
		return Part{}
	}
	part := Read(file)
	if !part.Ordered {
		return Part{Title: file, Position: index, Ordered: true}
	}
	part.Rendition = Slice(part.Rendition, index)
	return part
}

// Given is what a pattern, a log or an event says of an item. An empty field leaves it to the name.
type Given struct {
	Title, Rendition string
	// Segment is one more than the position.
	Segment int32
}

// Given is the part as an event spells it. A timestamp that is too large for Segment is left to the name.
func (p Part) Given() Given {
	given := Given{Title: p.Title, Rendition: p.Rendition}
	if p.Ordered && p.Position < math.MaxInt32 {
		given.Segment = int32(p.Position + 1)
	}
	return given
}

// Matched is Given as a node spells a part that a pattern has found. With a rendition, its title is taken as it is.
func (p Part) Matched() Given {
	given := p.Given()
	if given.Title != "" {
		given.Rendition = cmp.Or(given.Rendition, "main")
	}
	return given
}

// Override returns an item's part, corrected by what is given.
func (p Part) Override(item string, given Given) Part {
	if given == (Given{}) {
		return p
	}
	if file, _, isSlice := CutSlice(item); isSlice && given.Title == file && p.Title != "" {
		return p // whoever cut the slice knew only its file
	}
	if given.Title != "" && given.Title != p.Title {
		// The title may join folders that the name keeps apart, which are then its renditions.
		if folder := p.Title[strings.LastIndexByte(p.Title, '/')+1:]; folder != given.Title {
			p.Rendition = cmp.Or(p.Rendition, folder)
		}
		p.Title = given.Title
	}
	p.Rendition = cmp.Or(given.Rendition, p.Rendition)
	if given.Segment > 0 {
		p.Position, p.Ordered = int64(given.Segment-1), true
	}
	if p.Title == "" {
		return Part{}
	}
	return p
}

// Match is what a pattern, which may be nil, says of an item. Groups may be named title, rendition and position.
// Without a group named title, that is the first other group that took part, or else the whole match.
func Match(pattern *regexp.Regexp, item string) (given Given) {
	if pattern == nil {
		return given
	}
	groups := pattern.FindStringSubmatch(item)
	if len(groups) == 1 {
		return Given{Title: groups[0]}
	}
	var named string
	for i := 1; i < len(groups); i++ {
		switch pattern.SubexpNames()[i] {
		case "title":
			named = cmp.Or(named, groups[i])
		case "rendition":
			given.Rendition = cmp.Or(given.Rendition, groups[i])
		case "position":
			if position, err := strconv.ParseUint(groups[i], 10, 31); err == nil && position < math.MaxInt32 {
				given.Segment = int32(position + 1)
			}
		default:
			given.Title = cmp.Or(given.Title, groups[i])
		}
	}
	given.Title = cmp.Or(named, given.Title)
	return given
}

// IsFolderOf reports whether a title is just an item's folder, which is what the first releases took it to be.
func IsFolderOf(title, item string) bool {
	path := withoutQuery(item)
	return title != "" && strings.LastIndexByte(path, '/') == len(title) && strings.HasPrefix(path, title)
}
