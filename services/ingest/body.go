package ingest

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/schemas"
)

const maxProblems = 10

// eventsByRegion sorts events by region, and keeps their order within each.
type eventsByRegion struct {
	list   []regionEvents
	place  map[string]int
	events int
}

func (p *eventsByRegion) add(region string, event *schemas.Event) {
	at, known := p.place[region]
	if !known {
		if p.place == nil {
			p.place = map[string]int{}
		}
		// The name outlives the request, and must not keep its text alive.
		at, region = len(p.list), strings.Clone(region)
		p.place[region], p.list = at, append(p.list, regionEvents{region: region})
	}
	p.list[at].events = append(p.list[at].events, *event)
	p.events++
}

func (p *eventsByRegion) reset() {
	for i := range p.list {
		p.list[i].events = p.list[i].events[:0]
	}
	p.events = 0
}

// split yields a body's events with their lines. One JSON value may span lines.
func split(body []byte) iter.Seq2[int, []byte] {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	return func(yield func(int, []byte) bool) {
		whole := bytes.TrimSpace(body)
		if bytes.HasPrefix(whole, []byte("[")) && json.Valid(whole) {
			decoder := json.NewDecoder(bytes.NewReader(whole))
			_, _ = decoder.Token() // the bracket
			var element json.RawMessage
			for n := 1; decoder.More() && decoder.Decode(&element) == nil; n++ {
				if !yield(n, element) {
					return
				}
			}
			return
		}
		if bytes.Contains(whole, []byte("\n")) && json.Valid(whole) {
			yield(1, whole)
			return
		}
		n := 0
		for line := range bytes.Lines(body) {
			n++
			line = bytes.TrimSpace(line)
			if len(line) > 0 && !yield(n, line) {
				return
			}
		}
	}
}

func (p *post) parse(body []byte, sentTo, key string) error {
	var prefix string
	if key != "" {
		// With the body in the hash, a key that is used again by mistake loses nothing.
		hash := sha256.New()
		_, _ = fmt.Fprintf(hash, "%q%s", key, body)
		prefix = base64.RawURLEncoding.EncodeToString(hash.Sum(nil)[:15]) + "."
	}
	var event schemas.Event
	for line, text := range split(body) {
		if p.pending.events+p.reply.Invalid == MaxEvents {
			return errTooMany
		}
		region, err := p.parseEvent(&event, text, sentTo)
		if errors.Is(err, errNeedsFullToken) {
			p.reply.Problems = append(p.reply.Problems, problem{line, err.Error()})
			return refusal{http.StatusForbidden, fmt.Sprintf("line %d: %s; nothing was written", line, err)}
		}
		if err != nil {
			p.service.metrics.invalid.Inc()
			p.reply.Invalid++
			if p.reply.Invalid <= maxProblems {
				p.reply.Problems = append(p.reply.Problems, problem{line, err.Error()})
			}
			continue
		}
		if err := p.reserve(eventOverhead); err != nil {
			return err
		}
		if p.pending.events == 0 {
			p.reply.Warning = ignoredField(text)
		}
		if prefix != "" && event.ID == "" && event.Source == "" {
			event.ID = prefix + strconv.Itoa(line)
		}
		p.pending.add(region, &event)
	}
	return nil
}

func (p *post) parseEvent(event *schemas.Event, text []byte, sentTo string) (region string, err error) {
	s := p.service
	if !utf8.Valid(text) { // encoding/json would merge such names without a word
		return "", errors.New("the event is not UTF-8")
	}
	if err := event.Parse(text); err != nil {
		return "", err
	}
	// Kafka gets the parsed event and never the text, so no spelling of it can mean another kind there.
	if !p.mayOrder && !isAboutViewers(event.Kind) {
		return "", fmt.Errorf("the kind %q %w", event.Kind, errNeedsFullToken)
	}
	if err := checkSameRegion(event.Region, sentTo); err != nil {
		return "", err
	}
	if region, err = s.regions.of(cmp.Or(event.Region, sentTo), event.Site); err != nil {
		return "", err
	}
	if err := s.checkSite(region, event); err != nil {
		return "", err
	}
	return region, s.nameItem(region, event)
}

var errNeedsFullToken = errors.New("needs the full token: the events token sends only request, start, end and flow")

// isAboutViewers lists what is allowed, so that a new kind counts as an order. A node's reports close sites and drop
// copies, and a sender's tick suppresses those that drive placement through the gap after it.
func isAboutViewers(kind schemas.Kind) bool {
	switch kind {
	case "", schemas.KindRequest, schemas.KindStart, schemas.KindEnd, schemas.KindFlow:
		return true
	default:
		return false
	}
}

// nameItem gives a request for a URL the name that the logs' reader and the nodes would. Where the
// region sets no rule, an item is any text, and loses only the known tokens of a path.
func (s *Service) nameItem(region string, event *schemas.Event) error {
	isRequest := event.Kind == "" || event.Kind == schemas.KindRequest || event.Kind == schemas.KindStart
	if !isRequest || (!strings.HasPrefix(event.Item, "/") && !cachekey.IsAbsolute(event.Item)) {
		return nil
	}
	topo := s.regions.known[region]
	if topo == nil || !topo.CacheKey.Customised() {
		event.Item, _ = cachekey.DropTokens(event.Item)
		return nil
	}
	url := cachekey.Split(event.Item)
	if url.Scheme == "" {
		url = topo.CacheKey.Locate(event.Item)
	}
	if url.Host == "" && topo.CacheKey.KeepsHost() {
		return errors.New("the item names no host, which the region's cache_key keeps: send the whole URL")
	}
	event.Item, _ = topo.CacheKey.Item(url)
	return event.Validate()
}

// checkSite tells a sender of a wrong site at once, where a dead letter would tell nobody. Once a
// region has been sent another topology, the file no longer says which sites it has.
func (s *Service) checkSite(region string, event *schemas.Event) error {
	if event.Kind == schemas.KindTopology && s.regions.known[region] != nil {
		s.reshaped.Store(strings.Clone(region), true)
	}
	session := event.Kind == "" || event.Kind == schemas.KindRequest || event.Kind == schemas.KindStart || event.Kind == schemas.KindEnd
	if _, reshaped := s.reshaped.Load(region); reshaped || event.Site == "" && !session {
		return nil
	}
	return s.regions.checkSite(region, event.Site)
}

// ignoredField names a field that no event has, such as a timestamp that was meant as the time.
func ignoredField(text []byte) string {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if name, found := strings.CutPrefix(fmt.Sprint(decoder.Decode(new(schemas.Event))), "json: unknown field "); found {
		return fmt.Sprintf("the field %.80s is unknown, and was ignored", name)
	}
	return ""
}
