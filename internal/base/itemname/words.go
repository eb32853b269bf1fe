package itemname

import (
	"slices"
	"strconv"
	"strings"
)

// The words that packagers use. Case does not count.
var (
	// fillers say nothing of the title or the rendition.
	fillers = wordSet(`index media master main playlist chunklist manifest prog filesequence sequence file data part piece output out
		movie init initialization is fragments qualitylevels frag seg segment chunk fragment mpd`)
	pictureWords   = wordSet(`video v vid avc h264 x264 hevc h265 x265 hvc hev av1 av01 vp9 vp09 av muxed ctvideo`)
	companionWords = wordSet(`audio a aud aac mp4a ac3 ec3 eac3 opus stereo surround sub subs subtitle subtitles text textstream
		caption captions cc ctaudio`)
	// Each of these may have a number, as in gear3 or stream_0.
	trackWords = wordSet(`stream track tracks rendition rep representation level layer gear variant profile quality f
		sd hd fhd uhd qhd hdr sdr low lo mid med medium high hi hls dash cmaf smooth ts fmp4 mp4 iframe iframes segments chunks`)
	// collections are folders that hold many titles.
	collections = wordSet(`vod video videos media content contents asset assets movie movies film films title titles show shows
		stream streams streaming live hls dash cmaf out output cdn static files uploads public data v v1 v2`)
	seasonWords = wordSet(`season series episode episodes ep s`)
	codecs      = wordSet(`h264 x264 h265 x265 av1 av01 avc1 avc3 hvc1 hev1 vp9 vp09 mp4 mp3 ac3 ec3 eac3 fmp4`)
)

func wordSet(list string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

// numberedIn reports whether a set has a word, with or without a short number after it. With a long one,
// as in video1234, it is more likely a title.
func numberedIn(set map[string]bool, word string) bool {
	word = strings.ToLower(word)
	bare := strings.TrimRight(word, "0123456789")
	return set[word] || (set[bare] && isSmallOrRound(word[len(bare):]))
}

func isFiller(word string) bool        { return fillers[strings.ToLower(word)] || word == "Seg1" }
func isSeason(word string) bool        { return numberedIn(seasonWords, word) }
func isCompanionWord(word string) bool { return numberedIn(companionWords, word) }
func isCodec(word string) bool         { return codecs[strings.ToLower(word)] }

func isPictureWord(word string) bool {
	return numberedIn(pictureWords, word) || (isQuality(word) && strings.ContainsAny(word, "xX")) || strings.HasSuffix(word, "0p")
}

func isTrack(word string) bool {
	return numberedIn(trackWords, word) || numberedIn(pictureWords, word) || isCompanionWord(word)
}

func isSegmentWord(word string) bool {
	for _, known := range [...]string{"seg", "segment", "chunk", "frag", "fragment"} {
		if len(word) == len(known) && strings.EqualFold(word, known) {
			return true
		}
	}
	return false
}

// isQuality knows 720p, 1080p60, 1280x720, 3000k, 5mbps and Wowza's b3000000, which no title is called.
func isQuality(word string) bool {
	word = strings.ToLower(word)
	if bitrate, found := strings.CutPrefix(word, "b"); found {
		return len(bitrate) > 4 && isSmallOrRound(bitrate)
	}
	digits := skipDigits(word, 0)
	switch unit := strings.TrimRight(word[digits:], "0123456789"); unit {
	case "p", "i", "x":
		return digits == 3 || digits == 4
	case "k", "kbps", "kbit", "m", "mbps", "mbit", "bps":
		return digits > 0 && digits+len(unit) == len(word)
	}
	return false
}

func isNumber(word string) bool { return word != "" && skipDigits(word, 0) == len(word) }

// isSmallOrRound tells the number of a rendition, its height or its bitrate from most identifiers.
func isSmallOrRound(word string) bool {
	number, err := strconv.ParseUint(word, 10, 32)
	heights := [...]uint64{144, 240, 270, 360, 432, 480, 540, 576, 720, 1080, 1440, 2160}
	return err == nil && (len(word) <= 2 || slices.Contains(heights[:], number) || (number < 20_000 && number%100 == 0) || number%1000 == 0)
}

func isLanguage(word string) bool {
	return (len(word) == 2 || len(word) == 3) && !strings.ContainsFunc(word, func(c rune) bool { return c >= 0x80 || !isLetter(byte(c)) })
}

// isServerManifest reports whether a folder is the title of a Smooth or Unified Origin path.
func isServerManifest(folder string) bool {
	return strings.HasSuffix(folder, ".ism") || strings.HasSuffix(folder, ".isml")
}

// isCollection reports whether a folder is a root, a host, or named as one that holds many titles. Further down,
// as in /vod/heat/video, such a name is a track's.
func isCollection(folder string) bool {
	if _, rest, hasHost := strings.Cut(folder, "//"); hasHost {
		_, folder, _ = strings.Cut(rest, "/")
	}
	names := strings.FieldsFunc(folder, func(c rune) bool { return c == '/' })
	if len(names) == 0 {
		return true
	}
	last := strings.ToLower(names[len(names)-1])
	if len(names) > 1 && isTrack(last) {
		return isCollection(strings.Join(names[:len(names)-1], "/"))
	}
	return collections[last]
}
