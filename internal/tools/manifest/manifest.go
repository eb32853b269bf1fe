// Package manifest reads an HLS or DASH manifest, and lists what a player asks for in the opening of each rendition.
package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/base/textfile"
)

// Limits on a manifest. Each is many times what a feature film with a long ladder needs.
const (
	// MaxBytes limits each file.
	MaxBytes = 16 << 20
	// MaxTracks limits the renditions. One counts again in each DASH period of the opening.
	MaxTracks = 256
	// MaxPieces limits the requests of all openings together.
	MaxPieces = 20_000

	maxAddressBytes = 8192
	// maxNumber keeps sums of offsets and of times within an int64.
	maxNumber = 1 << 60
	// maxBitrate is that of an event.
	maxBitrate = 1 << 40
)

// ErrLive is for a manifest that is still being written. Its viewers do not begin at its first segment.
var ErrLive = errors.New("it is live, and only a finished title can be placed ahead")

// ErrSkip is what a Fetch returns to leave out the rendition whose playlist was asked for.
var ErrSkip = errors.New("it is on another host")

// Fetch opens a manifest. It also returns the address that it came from, which a redirect changes.
type Fetch func(address *url.URL) (io.ReadCloser, *url.URL, error)

// Track is the opening of one rendition.
type Track struct {
	// Choice is the same for the tracks of which a viewer plays one.
	Choice Choice
	// Bitrate is the manifest's bits a second, or zero.
	Bitrate int64
	Pieces  []Piece
}

// Choice is a kind of content in one period.
type Choice struct {
	Content Content
	Period  int
}

// Content says what a track holds.
type Content uint8

// The kinds of content. A picture may have its sound with it.
const (
	Picture Content = iota
	Sound
	Text
)

// Piece is one request of a player.
type Piece struct {
	Address *url.URL
	// Second is when it is played.
	Second float64
	// Init is set for what is needed before the segments: an init segment, or an index.
	Init bool
	// Start and End are a range of bytes, without End itself. With neither End nor Share, the file is asked for whole.
	Start, End int64
	// Share is for a file that has its index inside. Players ask for it in ranges, and this much of it is the opening.
	Share float64
}

// Ranged reports whether the request has a Range.
func (p *Piece) Ranged() bool { return p.End > 0 || p.Share > 0 }

// reader holds what has been found so far.
type reader struct {
	fetch   Fetch
	seconds float64
	tracks  []Track
	// pieces and representations count against the limits.
	pieces, representations int
}

// Read lists the segments that begin within the opening, in every rendition of the manifest at an address.
func Read(fetch Fetch, address *url.URL, opening time.Duration) ([]Track, error) {
	r := &reader{fetch: fetch, seconds: opening.Seconds()}
	text, from, err := r.load(address)
	switch start := bytes.TrimSpace(text); {
	case err != nil:
	case bytes.HasPrefix(start, []byte(hlsHeader)):
		err = r.readHLS(text, from)
	case bytes.HasPrefix(start, []byte("<")):
		err = r.readDASH(text, from)
	default:
		err = fmt.Errorf("it is neither HLS, which begins with %s, nor DASH, which is XML", hlsHeader)
	}
	if err == nil && len(r.tracks) == 0 {
		err = errors.New("it lists no segment")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Spell(address), err)
	}
	return r.tracks, nil
}

// Spell is an address for a message: without its query and password, which may be secrets.
func Spell(address *url.URL) string {
	return (&url.URL{Scheme: address.Scheme, Host: address.Host, Path: address.Path, RawPath: address.RawPath}).String()
}

func (r *reader) load(address *url.URL) (text []byte, from *url.URL, err error) {
	body, from, err := r.fetch(address)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = body.Close() }() // it was only read
	stream := textfile.NewStream(body, false)
	if err := stream.Decode(nil); err != nil {
		return nil, nil, err
	}
	text, err = io.ReadAll(io.LimitReader(stream, MaxBytes+1))
	if len(text) > MaxBytes {
		return nil, nil, fmt.Errorf("it is longer than the limit of %d MiB", MaxBytes>>20)
	}
	return text, from, err
}

var errTooManyTracks = fmt.Errorf("it has more than the limit of %d renditions", MaxTracks)

func (r *reader) addPiece(track *Track, piece Piece) error {
	r.pieces++
	if r.pieces > MaxPieces {
		return fmt.Errorf("the opening has more than the limit of %d segments: give a shorter one", MaxPieces)
	}
	track.Pieces = append(track.Pieces, piece)
	return nil
}

func (r *reader) addTrack(track Track) {
	if len(track.Pieces) > 0 {
		r.tracks = append(r.tracks, track)
	}
}

// resolve makes a reference absolute.
func resolve(base *url.URL, reference string) (*url.URL, error) {
	reference = strings.TrimSpace(reference)
	if len(reference) > maxAddressBytes {
		return nil, fmt.Errorf("a URI is longer than the limit of %d bytes", maxAddressBytes)
	}
	address, err := base.Parse(escapePath(reference))
	if err != nil {
		path, _, _ := strings.Cut(reference, "?")
		return nil, fmt.Errorf("%.200q is not a URI", path)
	}
	address.RawQuery = strings.ReplaceAll(address.RawQuery, " ", "%20")
	return address, nil
}

// escapePath escapes only what a path cannot hold. Given one such byte, net/url would respell all the rest, and an
// origin may tell %2B from +.
func escapePath(reference string) string {
	end := strings.IndexAny(reference+"?", "?#")
	return itemname.Escape(reference[:end]) + reference[end:]
}
