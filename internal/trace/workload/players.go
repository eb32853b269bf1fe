package workload

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/trace"
)

// Players turns sessions into the requests that adaptive players would make for them, as an edge server logs them.
// The ladder, the lines and the viewers' habits are assumptions.
type Players struct {
	Seed    uint64
	Naming  Naming
	Segment time.Duration
	// Audio has a rendition of its own, and CMCD gives each request its player's session id.
	Audio, CMCD bool
}

type rung struct {
	name    string
	bitrate int64
}

var (
	ladder = []rung{{"270p", 450_000}, {"432p", 1_100_000}, {"720p", 2_800_000}, {"1080p", 5_200_000}, {"2160p", 15_000_000}}
	sound  = rung{"audio", 128_000}
	// screens are the shares of the viewers who have no use for a rung above each of the ladder's.
	screens = []float64{0.02, 0.1, 0.26, 0.42, 0.2}
)

const (
	// topShare is the share of the titles that have the top rung.
	topShare = 0.15
	// The lines' speeds are lognormal, and each drifts about its own for lineSeconds at a time.
	medianLine  = 18e6
	lineSpread  = 0.9
	lineDrift   = 0.35
	lineSeconds = 90
	// A player starts by assuming firstEstimate bits a second, uses a safe share of its estimate, and reads so far ahead.
	firstEstimate = 1.5e6
	safeShare     = 0.75
	aheadSeconds  = 24
	// resumeShare is the share of the unfinished sessions that take up an earlier one.
	resumeShare = 0.25
	// Half the titles have an opening, which most viewers skip.
	skipShare, openingFrom, openingSeconds = 0.6, 60, 45
	// The mean seconds of viewing between seeks and between pauses, and the mean length of each.
	seekEvery, seekSeconds   = 2000, 120
	pauseEvery, pauseSeconds = 1800, 90

	videoTimescale, audioTimescale = 90_000, 48_000
	playlistBytes, initBytes       = 4000, 900
	// maxPlayed bounds what one session grows into.
	maxPlayed = 24 * hour
)

var errNotSessions = errors.New("players need a bitrate and a duration in every session, as the models cable, catchup and mixed have")

// Check fails for settings that no player has.
func (p Players) Check() error {
	if !slices.Contains([]Naming{Folders, Flat, Times}, p.Naming) {
		return fmt.Errorf("--players must be %s, %s or %s, not %q", Folders, Flat, Times, p.Naming)
	}
	if p.Segment < time.Second || p.Segment > time.Minute || p.Segment%time.Second != 0 {
		return fmt.Errorf("--segment must be whole seconds, from 1s to 1m, not %v", p.Segment)
	}
	return nil
}

// Apply plays a source's sessions. The same sessions and seed give the same viewing under every naming.
func (p Players) Apply(sessions trace.Source) trace.Source {
	played := &playedSource{}
	random, count := newRandom(p.Seed, playerStream), 0
	played.Source = rewrite(sessions, func(out []trace.Request, session trace.Request) []trace.Request {
		if session.Bitrate == 0 || session.Duration == 0 {
			played.err = errNotSessions
			return append(out, session)
		}
		count++
		return newPlayer(p, random, session, count).play(out)
	})
	return played
}

type playedSource struct {
	trace.Source
	err error
}

func (s *playedSource) Next() ([]trace.Request, error) {
	batch, err := s.Source.Next()
	if s.err != nil {
		return nil, s.err
	}
	return batch, err
}

// player is one session.
type player struct {
	Players
	random *rand.Rand
	// request has what all of its requests share.
	request trace.Request
	title   string
	hash    uint64
	seconds float64 // of a segment

	at, left, segments int64
	top                int
	skips              bool
	// opened has a bit for each rung whose playlist and init segment it has.
	opened                      uint
	now, buffered               float64
	line, drift, estimatedSpeed float64
}

func newPlayer(p Players, random *rand.Rand, session trace.Request, number int) *player {
	v := &player{
		Players: p, random: random, title: url.PathEscape(session.Item), hash: xxhash.Sum64String(session.Item), seconds: p.Segment.Seconds(),
		request: trace.Request{Site: session.Site, Category: session.Category}, now: float64(session.Time),
		line: medianLine * math.Exp(lineSpread*random.NormFloat64()), estimatedSpeed: firstEstimate,
	}
	if p.CMCD {
		v.request.Viewer = fmt.Sprintf("s%x", number)
	}
	length := min(maxPlayed, float64(session.Size)*8/float64(session.Bitrate))
	watched := min(length, float64(session.Duration))
	v.segments, v.left = int64(math.Ceil(length/v.seconds)), int64(math.Ceil((watched+aheadSeconds)/v.seconds))
	if random.Float64() < resumeShare {
		v.at = int64(random.Float64() * (length - watched) / v.seconds)
	}
	v.top = pick(random, len(screens), func(i int) float64 { return screens[i] })
	if v.ofTitle(-1) > topShare {
		v.top = min(v.top, len(ladder)-2)
	}
	v.skips = random.Float64() < skipShare && v.ofTitle(-2) < 0.5
	return v
}

// ofTitle is a number from 0 to 1 that is the same for every viewer of the title.
func (v *player) ofTitle(what int64) float64 {
	return float64(rand.NewPCG(v.hash, uint64(what)).Uint64()>>11) / (1 << 53)
}

func (v *player) play(out []trace.Request) []trace.Request {
	out = v.ask(out, v.Naming.manifest(v.title), playlistBytes)
	for ; v.left > 0 && v.at < v.segments; v.left-- {
		chosen := 0
		for chosen < v.top && float64(ladder[chosen+1].bitrate) <= safeShare*v.estimatedSpeed {
			chosen++
		}
		out = v.fetch(out, chosen, ladder[chosen], videoTimescale)
		bytes := out[len(out)-1].Size
		if v.Audio {
			out = v.fetch(out, len(ladder), sound, audioTimescale)
		}
		v.download(bytes)
		v.move()
	}
	return out
}

func (v *player) fetch(out []trace.Request, number int, r rung, timescale int64) []trace.Request {
	if v.opened>>number&1 == 0 {
		v.opened |= 1 << number
		playlist, init := v.Naming.openers(v.title, r)
		out = v.ask(v.ask(out, playlist, playlistBytes), init, initBytes)
	}
	bytes := float64(r.bitrate) * v.seconds / 8
	if r != sound { // a busy scene takes more bytes in every rendition
		bytes *= 0.7 + 0.6*v.ofTitle(v.at)
	}
	return v.ask(out, v.Naming.segment(v.title, r, v.at, v.at*int64(v.seconds)*timescale), int64(bytes))
}

// ask does nothing for no item.
func (v *player) ask(out []trace.Request, item string, size int64) []trace.Request {
	if item == "" {
		return out
	}
	v.request.Time, v.request.Item, v.request.Size = int64(v.now), item, size
	return append(out, v.request)
}

// download takes its time over a segment, and then waits until the buffer has room for another.
func (v *player) download(bytes int64) {
	kept := math.Exp(-v.seconds / lineSeconds)
	v.drift = kept*v.drift + lineDrift*math.Sqrt(1-kept*kept)*v.random.NormFloat64()
	speed := v.line * math.Exp(v.drift)
	v.estimatedSpeed = math.Sqrt(v.estimatedSpeed * speed)
	taken := float64(8*bytes) / speed
	v.buffered = max(0, v.buffered-taken) + v.seconds
	wait := max(0, v.buffered-aheadSeconds)
	v.now, v.buffered = v.now+taken+wait, v.buffered-wait
}

// move goes on to the next segment, unless the viewer does something.
func (v *player) move() {
	v.at++
	switch luck := v.random.Float64() / v.seconds; {
	case v.skips && v.at == int64(openingFrom/v.seconds):
		v.at, v.buffered, v.skips = v.at+int64(openingSeconds/v.seconds), 0, false
	case luck < 1.0/seekEvery: // mostly forwards
		v.at, v.buffered = max(0, v.at+int64(seekSeconds*(0.5+v.random.NormFloat64())/v.seconds)), 0
	case luck < 1.0/seekEvery+1.0/pauseEvery:
		v.now += pauseSeconds * v.random.ExpFloat64()
	}
}
