package itemname

import "github.com/cespare/xxhash/v2"

// rememberedTracks is several times the renditions that a large region has under way at once.
const rememberedTracks = 1 << 14

// Reader is Read for a stream of names. It remembers what it made of each name apart from its position, which is
// most of the work. The zero value is ready, and it is not safe for concurrent use.
type Reader struct {
	tracks []track
	text   []byte // scratch
}

type track struct {
	// pattern is a name with a zero in place of the position, which is at start.
	pattern string
	start   int
	part    Part
}

// Read returns what the function Read does. The strings in it may share memory with the item.
func (r *Reader) Read(item string) Part {
	if file, index, isSlice := CutSlice(item); isSlice {
		return readSlice(file, index)
	}
	name, isSegment := cutSegment(item)
	if !isSegment {
		return Part{}
	}
	if !name.ordered {
		return name.part()
	}
	start, rest := len(name.folder)+len(name.before), len(name.after)+len(name.extension)+len(name.query)
	r.text = append(r.text[:0], item[:start]...)
	r.text = append(r.text, '0')
	r.text = append(r.text, item[len(item)-rest:]...)
	if r.tracks == nil {
		r.tracks = make([]track, rememberedTracks)
	}
	found := &r.tracks[xxhash.Sum64(r.text)%rememberedTracks]
	if found.pattern != string(r.text) || found.start != start {
		found.remember(string(r.text), start, name)
	}
	part := found.part
	if part.Ordered {
		part.Position = name.position
	}
	return part
}

// remember keeps no piece of the item, whose memory the caller may use again.
func (t *track) remember(pattern string, start int, name segmentName) {
	rest := pattern[start+1:]
	name.folder, name.before = pattern[:len(name.folder)], pattern[len(name.folder):start]
	name.after, rest = rest[:len(name.after)], rest[len(name.after):]
	name.extension, name.query = rest[:len(name.extension)], rest[len(name.extension):]
	*t = track{pattern, start, name.part()}
}
