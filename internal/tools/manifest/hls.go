package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// variant is a media playlist that a master playlist names.
type variant struct {
	address *url.URL
	track   Track
}

func (r *reader) readHLS(text []byte, address *url.URL) error {
	list := newPlaylist(text, address, nil)
	if !list.has("#EXT-X-STREAM-INF") {
		return r.readMedia(list, Track{})
	}
	variants, err := readMaster(list)
	if err != nil {
		return err
	}
	for _, v := range variants {
		text, from, err := r.load(v.address)
		if err == nil {
			err = r.readMedia(newPlaylist(text, from, list.variables), v.track)
		}
		if err != nil && !errors.Is(err, ErrSkip) {
			return fmt.Errorf("%s: %w", Spell(v.address), err)
		}
	}
	return nil
}

// readMaster leaves out I-frame playlists, which only a viewer who scrubs asks for.
func readMaster(list *playlist) (variants []variant, err error) {
	add := func(reference string, track Track) error {
		address, err := list.resolve(reference)
		if err != nil {
			return err
		}
		// A playlist is named again for each audio group, and ffmpeg names that of the sound as a variant too.
		if at := slices.IndexFunc(variants, func(v variant) bool { return *v.address == *address }); at >= 0 {
			known := &variants[at].track
			known.Choice.Content, known.Bitrate = max(known.Choice.Content, track.Choice.Content), cmp.Or(known.Bitrate, track.Bitrate)
			return nil
		}
		if len(variants) == MaxTracks {
			return errTooManyTracks
		}
		variants = append(variants, variant{address, track})
		return nil
	}
	var stream *Track // the one whose URI is due
	err = list.each(func(tag, value string) (err error) {
		switch {
		case tag == "#EXT-X-STREAM-INF":
			stream, err = readStream(attributes(value))
		case tag == "#EXT-X-MEDIA":
			if found := attributes(value); found["URI"] != "" {
				err = add(found["URI"], Track{Choice: Choice{Content: hlsContents[found["TYPE"]]}})
			}
		case tag == "" && stream == nil:
			err = errors.New("a URI has no #EXT-X-STREAM-INF before it")
		case tag == "":
			err = add(value, *stream)
			stream = nil
		}
		return err
	})
	if err == nil && stream != nil {
		err = errors.New("the last #EXT-X-STREAM-INF has no URI after it")
	}
	return variants, err
}

var hlsContents = map[string]Content{"VIDEO": Picture, "AUDIO": Sound, "SUBTITLES": Text}

func readStream(found map[string]string) (*Track, error) {
	text := cmp.Or(found["AVERAGE-BANDWIDTH"], found["BANDWIDTH"], "0")
	bitrate, err := strconv.ParseFloat(text, 64)
	if err != nil || !(bitrate >= 0 && bitrate <= maxBitrate) {
		return nil, fmt.Errorf("the bandwidth %.40q is not a number of bits a second", text)
	}
	return &Track{Bitrate: int64(bitrate)}, nil
}

// mediaReader goes through a media playlist.
type mediaReader struct {
	*reader
	list   *playlist
	track  Track
	second float64
	// next is what the tags have said of the coming segment.
	next struct {
		seconds      float64
		timed, isGap bool
		byteRange    string
	}
	// init is waiting for a segment of the opening to need it.
	init *Piece
	last Piece
}

func (r *reader) readMedia(list *playlist, track Track) error {
	if list.has("#EXT-X-STREAM-INF") {
		return errors.New("it is a master playlist, where a media playlist should be")
	}
	m := mediaReader{reader: r, list: list, track: track}
	finished := false
	err := list.each(func(tag, value string) error {
		finished = finished || tag == "#EXT-X-ENDLIST" || (tag == "#EXT-X-PLAYLIST-TYPE" && value == "VOD")
		if m.second >= r.seconds {
			return nil
		}
		return m.take(tag, value)
	})
	if err != nil {
		return err
	}
	if !finished {
		return fmt.Errorf("it has no #EXT-X-ENDLIST, so %w", ErrLive)
	}
	r.addTrack(m.track)
	return nil
}

func (m *mediaReader) take(tag, value string) (err error) {
	switch tag {
	case "#EXTINF":
		text, _, _ := strings.Cut(value, ",")
		m.next.seconds, err = strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || !(m.next.seconds >= 0) {
			return fmt.Errorf("the duration %.40q is not a number of seconds", text)
		}
		m.next.timed = true
	case "#EXT-X-BYTERANGE":
		m.next.byteRange = value
	case "#EXT-X-GAP":
		m.next.isGap = true
	case "#EXT-X-MAP":
		found := attributes(value)
		if found["URI"] == "" {
			return errors.New("#EXT-X-MAP has no URI")
		}
		init, err := m.piece(found["URI"], found["BYTERANGE"], Piece{})
		init.Init = true
		m.init = &init
		return err
	case "":
		return m.segment(value)
	}
	return nil
}

func (m *mediaReader) segment(reference string) error {
	if !m.next.timed {
		return errors.New("a URI has no #EXTINF before it")
	}
	piece, err := m.piece(reference, m.next.byteRange, m.last)
	if err == nil && m.init != nil {
		err = m.addPiece(&m.track, *m.init)
	}
	if err == nil && !m.next.isGap {
		err = m.addPiece(&m.track, piece)
	}
	m.second += m.next.seconds
	m.last, m.init = piece, nil
	m.next.timed, m.next.isGap, m.next.byteRange = false, false, ""
	return err
}

// piece reads a byte range as LENGTH@START. Without a start, it goes on from the piece before.
func (m *mediaReader) piece(reference, byteRange string, before Piece) (piece Piece, err error) {
	piece.Second = m.second
	if piece.Address, err = m.list.resolve(reference); err != nil || byteRange == "" {
		return piece, err
	}
	lengthText, startText, hasStart := strings.Cut(byteRange, "@")
	length, err := strconv.ParseInt(lengthText, 10, 64)
	if err == nil && hasStart {
		piece.Start, err = strconv.ParseInt(startText, 10, 64)
	} else if before.Address != nil && before.Address.Path == piece.Address.Path {
		piece.Start = before.End
	}
	if err != nil || length < 1 || piece.Start < 0 || max(length, piece.Start) > maxNumber {
		return piece, fmt.Errorf("the byte range %.40q is not like 1000@0", byteRange)
	}
	piece.End = piece.Start + length
	return piece, nil
}
