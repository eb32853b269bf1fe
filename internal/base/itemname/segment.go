package itemname

import "strings"

// This file finds the position in a segment's name. It runs for every request, so it allocates nothing.

// segmentName is an item's name in pieces: folder + before + the position + after + extension + query.
type segmentName struct {
	folder, before, after, extension, query string
	position                                int64
	ordered                                 bool
}

// mostDigits keeps a position within an int64.
const mostDigits = 18

// fileKind is what an extension says of a file.
type fileKind uint8

const (
	otherFile fileKind = iota
	segmentFile
	companionFile
	// movieFile is a whole title, unless the rest of its name is that of a segment.
	movieFile
)

func kindOf(extension string) fileKind {
	switch extension {
	case ".ts", ".m2ts", ".m4s", ".m4f", ".fmp4", ".cmfv", ".cmaf", ".dash", ".mp4v", ".f4f":
		return segmentFile
	case ".cmfa", ".cmft", ".aac", ".ac3", ".ec3", ".eac3", ".mp4a", ".vtt", ".webvtt", ".ttml":
		return companionFile
	case ".mp4", ".m4v", ".m4a", ".webm", ".mp3":
		return movieFile
	}
	if lower := strings.ToLower(extension); lower != extension {
		return kindOf(lower)
	}
	return otherFile
}

// cutSegment reports whether an item is a segment, with a position or without.
func cutSegment(item string) (name segmentName, isSegment bool) {
	if at := strings.IndexByte(item, '?'); at >= 0 {
		item, name.query = item[:at], item[at:]
	}
	start := strings.LastIndexByte(item, '/') + 1
	stem := item[start:]
	name.folder = item[:start]
	if dot := strings.LastIndexByte(stem, '.'); dot >= 0 {
		stem, name.extension = stem[:dot], stem[dot:]
	}
	kind := kindOf(name.extension)
	if kind == otherFile {
		return name, name.cutFragment(item[start:])
	}
	name.before = stem
	if isInitialization(stem) {
		return name, true
	}
	from, to := findPosition(stem)
	name.setPosition(stem, from, to)
	return name, kind != movieFile || (name.ordered && name.isMovieSegment(to-from))
}

// cutFragment reads the names that have no extension: Smooth's Fragments(video=120) and HDS's Seg1-Frag12.
func (n *segmentName) cutFragment(file string) bool {
	const smooth, hds = "fragments(", "-Frag"
	from := 0
	if len(file) > len(smooth) && strings.EqualFold(file[:len(smooth)], smooth) {
		from = strings.IndexByte(file, '=') + 1
	} else if at := strings.LastIndex(file, hds); at >= 0 && n.extension == "" {
		from = at + len(hds)
	}
	if from == 0 {
		return false
	}
	n.before, n.extension = file, ""
	n.setPosition(file, from, skipDigits(file, from))
	return true
}

func (n *segmentName) setPosition(stem string, from, to int) {
	if from == to || to-from > mostDigits {
		return
	}
	for i := from; i < to; i++ {
		n.position = 10*n.position + int64(stem[i]-'0')
	}
	n.before, n.after, n.ordered = stem[:from], stem[to:], true
}

// findPosition returns where a stem's position begins and ends, or an empty span.
func findPosition(stem string) (from, to int) {
	if from, to = leadingPosition(stem); from < to {
		return from, to
	}
	for to = len(stem); to > 0; to = from {
		for to > 0 && !isDigit(stem[to-1]) {
			to--
		}
		from = to
		for from > 0 && isDigit(stem[from-1]) {
			from--
		}
		if from > 0 && stem[from-1] == '=' { // a bitrate, which ends the name of Unified Origin's init segment
			break
		}
		if from < to && standsAlone(stem, from, to) {
			return from, to
		}
	}
	return 0, 0
}

// leadingPosition finds a number that comes before the rendition, as in seg-12-v1-a1, segment12_3_av, or Wowza's
// chunk_ctvideo_cs540000_w1_mpd. In chunk_1_00012 it is the rendition that comes first.
func leadingPosition(stem string) (from, to int) {
	if strings.HasSuffix(stem, "_mpd") {
		from = max(strings.Index(stem, "_cs"), strings.Index(stem, "_cn")) + len("_cs")
		return from, skipDigits(stem, min(from, len(stem)))
	}
	for from < len(stem) && isLetter(stem[from]) {
		from++
	}
	if !isSegmentWord(stem[:from]) {
		return 0, 0
	}
	if from < len(stem) && isSeparator(stem[from]) {
		from++
	}
	to = skipDigits(stem, from)
	last := len(stem)
	for last > to && isDigit(stem[last-1]) {
		last--
	}
	endsInNumber := last < len(stem) && isSeparator(stem[last-1])
	if to < len(stem) && (endsInNumber || !isSeparator(stem[to])) {
		return 0, 0
	}
	return from, to
}

// standsAlone is false for the digits in 720p, 1280x720, h264 and a hash.
func standsAlone(stem string, from, to int) bool {
	if to < len(stem) && !isSeparator(stem[to]) {
		return false
	}
	start := from
	for start > 0 && !isSeparator(stem[start-1]) {
		start--
	}
	switch lead := stem[start:from]; {
	case lead == "":
		return true
	case isDigit(lead[0]) && lead[len(lead)-1] == 'x':
		return false
	default:
		return !isCodec(stem[start:to]) && !isHash(stem[start:to])
	}
}

func isHash(word string) bool {
	const shortest = 8 // shorter ones cannot be told from a word and a number
	for i := range len(word) {
		if !isDigit(word[i]) && word[i]|0x20-'a' > 'f'-'a' {
			return false
		}
	}
	return len(word) >= shortest
}

// isMovieSegment tells seg_12.mp4, 720p/12.mp4 and index_720p_000000012.mp4 from episode_12.mp4 and 720p/12345.mp4.
func (n *segmentName) isMovieSegment(digits int) bool {
	const paddedDigits = 5
	padded := digits >= paddedDigits && n.position < 10_000
	words := strings.FieldsFuncSeq(n.before, func(c rune) bool { return c < 0x80 && !isLetter(byte(c)) })
	named, tracked := false, false
	for word := range words {
		if isSegmentWord(word) {
			return true
		}
		named = true
		tracked = tracked || word == "p" || word == "k" || word == "video" || word == "audio"
	}
	if named {
		return (tracked && padded) || strings.HasPrefix(n.before, "index_")
	}
	title, rendition := cutFolders(n.folder)
	return rendition != "" && !isCollection(title)
}

func isInitialization(stem string) bool {
	if !strings.Contains(stem, "init") {
		return stem == "IS" // MP4Box's name
	}
	at := strings.LastIndex(stem, "init")
	rest := strings.TrimPrefix(strings.TrimPrefix(stem[at+len("init"):], "ialization"), "ial")
	return (at == 0 || !isLetter(stem[at-1]) || stem[at-1] == 'p' || stem[at-1] == 'c') && (rest == "" || !isLetter(rest[0]))
}

func skipDigits(text string, from int) int {
	for from < len(text) && isDigit(text[from]) {
		from++
	}
	return from
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return c|0x20-'a' <= 'z'-'a' }

func isSeparator(c byte) bool {
	return c == '_' || c == '-' || c == '.' || c == '=' || c == '(' || c == ')' || c == ',' || c == ' '
}
