package schemas

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Limits on an event.
const (
	MaxEventBytes = 900_000
	// MaxItemBytes limits the name of an item or a title.
	MaxItemBytes = 4096
	// MaxLabelBytes limits every other text.
	MaxLabelBytes = 1024
	// MaxInventoryItems limits one part of an inventory, which must also fit in MaxEventBytes.
	MaxInventoryItems = 1000
	// MaxAnnouncedParts limits the Parts of one announcement, which must also fit in MaxEventBytes.
	MaxAnnouncedParts = 5000
	// MaxTime is the end of the year 9999.
	MaxTime = 253_402_300_799

	maxSize     = 1 << 56
	maxBitrate  = 1 << 40
	maxDuration = 1 << 22
)

// NodeSource begins the Source of a cache node's events. When a site's heartbeat has another such
// Source than its last, the node has started again, and the sessions of its earlier run end.
const NodeSource = "node-"

// Kind says what an event reports. Each comment lists the fields that the kind reads.
type Kind string

// The kinds of event. Only the first four move a region's clock; the rest take effect at it.
const (
	// KindRequest is a whole session in one event, and the kind of an event that names none: Site,
	// Item, and where known Size, Bitrate, Duration, Bytes, Category, Title, Rendition, Segment, Viewer, History.
	KindRequest Kind = "request"
	// KindStart opens a session: Session, and the fields of a request but Duration and Bytes.
	KindStart Kind = "start"
	// KindEnd closes it: Site, Session, and where known Bytes, History.
	KindEnd Kind = "end"
	// KindTick only moves the clock: Idle, Relearn.
	KindTick Kind = "tick"
	// KindFlow adds to a link's load in the minute that holds Time: Link, Flows, Bytes.
	KindFlow Kind = "flow"
	// KindHealth is a node's heartbeat: Site, Down, TTL, Applied.
	KindHealth Kind = "health"
	// KindLost says that a node lacks an item that it was told to store: Site, Item, Applied.
	KindLost Kind = "lost"
	// KindInventory is one part of the list of all that a node holds: Site, Items, Part, More, Applied.
	KindInventory Kind = "inventory"
	// KindDrain takes a site out of service: Site, Undo.
	KindDrain Kind = "drain"
	// KindPin keeps a title at a site, or without Site at all of them: Item, Site, Size, Undo.
	KindPin Kind = "pin"
	// KindAnnounce expects Requests for an item in the day from Release, or from now: Item, Size, Undo.
	// For a title, Parts may list what its viewers ask for first. A long list goes on in events with a Part above 0.
	KindAnnounce Kind = "announce"
	// KindWithdraw removes a title everywhere: Item, Block, Undo.
	KindWithdraw Kind = "withdraw"
	// KindPurge drops a title's copies everywhere, and allows new ones: Item.
	KindPurge Kind = "purge"
	// KindTopology replaces the region's sites and links: Topology.
	KindTopology Kind = "topology"
)

// Event is an entry of a region's log. A zero field is absent.
type Event struct {
	// Version may be left out while it is 1.
	Version int  `json:"v,omitempty"`
	Kind    Kind `json:"kind,omitempty"`
	// Time defaults to the moment at which the event reached Kafka.
	Time Time `json:"time,omitempty"`
	// Region may be left out where the Kafka key or the URL names it, or there is only one.
	Region string `json:"region,omitempty"`

	// ID makes an event count once however often it is sent. Source and Seq do the same more cheaply
	// and for longer: Source names one run of a sender, and Seq counts its events in a region from 1.
	ID     string `json:"id,omitempty"`
	Source string `json:"source,omitempty"`
	Seq    int64  `json:"seq,omitempty"`

	// Site may be left out in a region of one site.
	Site string `json:"site,omitempty"`
	Item string `json:"item,omitempty"`
	// Session tells a session from the others that are open at its site.
	Session string `json:"session,omitempty"`
	// Size is the bytes of the whole item. A request without one counts as 1.
	Size     int64 `json:"size,omitempty"`
	Bitrate  int64 `json:"bitrate,omitempty"`  // bits a second
	Duration int64 `json:"duration,omitempty"` // seconds watched
	Bytes    int64 `json:"bytes,omitempty"`    // delivered, or carried by Link
	// Empty says that a request or an end delivered no byte at all, which a zero Bytes cannot. It overrides Bytes.
	Empty    bool   `json:"empty,omitempty"`
	Category string `json:"category,omitempty"`
	// Title is the item that this one is a part of, and Segment one more than its number or timestamp there.
	// These two and Rendition are needed only where Item does not say them.
	Title   string `json:"title,omitempty"`
	Segment int64  `json:"segment,omitempty"`

	// Idle marks a tick from a wall clock, which a region that is working through history ignores.
	Idle bool `json:"idle,omitempty"`

	// Link is one direction of a link, such as "origin>v1".
	Link  string `json:"link,omitempty"`
	Flows int64  `json:"flows,omitempty"`

	Down bool `json:"down,omitempty"`
	// TTL is the seconds without another heartbeat after which the node counts as down. Zero is never.
	TTL int64 `json:"ttl,omitempty"`
	// Applied acknowledges the node's commands up to this sequence number.
	Applied uint64    `json:"applied,omitempty"`
	Items   []Holding `json:"items,omitempty"`
	// Part counts the events of an inventory or an announcement from 0. More is set on all of an inventory's but the last.
	Part int64 `json:"part,omitempty"`
	More bool  `json:"more,omitempty"`

	// Undo reverses an earlier drain, pin, announcement or withdrawal.
	Undo     bool    `json:"undo,omitempty"`
	Requests float64 `json:"requests,omitempty"`
	Release  Time    `json:"release,omitempty"`
	// Topology is one region, as a topology file spells it in JSON.
	Topology json.RawMessage `json:"topology,omitempty"`
	// Block makes nodes refuse to play what is withdrawn.
	Block bool `json:"block,omitempty"`

	// Rendition tells apart a title's items at one Segment.
	Rendition string `json:"rendition,omitempty"`
	// Viewer is the same in all requests of one playback, as CMCD's sid is.
	Viewer string `json:"viewer,omitempty"`

	// Parts are the opening segments of an announced title, and the items that go with them.
	Parts []TitlePart `json:"parts,omitempty"`

	// History marks a request, a start or an end that only teaches the forecaster, and commands no node.
	History bool `json:"history,omitempty"`
	// Relearn marks the tick at which forecasters learn the history before it. The forecaster service enters it.
	Relearn bool `json:"relearn,omitempty"`
}

// TitlePart is an item of an announced title. Its fields are those that a request for it will have.
type TitlePart struct {
	Item string `json:"item"`
	// Size must be exact, since nodes verify fills.
	Size    int64 `json:"size"`
	Bitrate int64 `json:"bitrate,omitempty"`
	// Title, Rendition and Segment are needed only where Item does not say them.
	Title     string `json:"title,omitempty"`
	Rendition string `json:"rendition,omitempty"`
	Segment   int64  `json:"segment,omitempty"`
}

// Holding is an entry of an inventory.
type Holding struct {
	Item string `json:"item"`
	Size int64  `json:"size"`
}

// Time is Unix seconds. It is also read from a number with a fraction, and from RFC 3339 text.
type Time int64

// UnmarshalJSON reads any of the forms of a Time.
func (t *Time) UnmarshalJSON(data []byte) error {
	text := string(data)
	if text == "null" {
		return nil
	}
	if unquoted, err := strconv.Unquote(text); err == nil {
		text = unquoted
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < 1<<62 {
		*t = Time(seconds)
		return nil
	}
	// Python writes a space for the T, and strftime an offset without a colon.
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if moment, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			*t = Time(moment.Unix())
			return nil
		}
	}
	return fmt.Errorf("time %.40q is neither Unix seconds nor RFC 3339 with a zone", text)
}

// Validate checks all that can be checked without knowing the region's topology.
func (e *Event) Validate() error {
	if err := checkVersion(e.Version); err != nil {
		return err
	}
	if err := e.checkKind(); err != nil {
		return err
	}
	if err := e.checkNumbers(); err != nil {
		return err
	}
	return e.checkTexts()
}

func (e *Event) checkKind() error {
	missing := ""
	need := func(field string, present bool) {
		if !present && missing == "" {
			missing = field
		}
	}
	switch e.Kind {
	case "", KindRequest, KindLost, KindPin, KindWithdraw, KindPurge:
		need("item", e.Item != "")
	case KindStart:
		need("item", e.Item != "")
		need("session", e.Session != "")
	case KindEnd:
		need("session", e.Session != "")
	case KindFlow:
		need("link", e.Link != "")
	case KindAnnounce:
		need("item", e.Item != "")
		need("requests", e.Requests > 0 || e.Undo)
	case KindTopology:
		need("topology", len(e.Topology) > 0)
	case KindTick, KindHealth, KindInventory, KindDrain:
	default:
		return fmt.Errorf("unknown kind %.40q", e.Kind)
	}
	if missing != "" {
		return fmt.Errorf("the event has no %s", missing)
	}
	if e.Kind == KindPurge && e.Undo {
		return errors.New("a purge cannot be undone")
	}
	if (e.Source == "") != (e.Seq == 0) {
		return errors.New("source and seq go together, and seq counts from 1")
	}
	return nil
}

func (e *Event) checkNumbers() error {
	if e.Time > MaxTime {
		return fmt.Errorf("time %d is after the year 9999: give Unix seconds, not a smaller unit", e.Time)
	}
	var err error
	check := func(name string, value, limit int64) {
		if value < 0 || value > limit {
			err = rangeError(name, value, limit)
		}
	}
	check("time", int64(e.Time), MaxTime)
	check("release", int64(e.Release), MaxTime)
	check("seq", e.Seq, 1<<62)
	check("size", e.Size, maxSize)
	check("bytes", e.Bytes, maxSize)
	check("bitrate", e.Bitrate, maxBitrate)
	check("duration", e.Duration, maxDuration)
	check("ttl", e.TTL, maxDuration)
	check("segment", e.Segment, math.MaxInt32)
	check("flows", e.Flows, math.MaxInt32)
	check("part", e.Part, math.MaxInt32)
	check("the number of items", int64(len(e.Items)), MaxInventoryItems)
	for _, held := range e.Items {
		check("size", held.Size, maxSize)
	}
	check("the number of parts", int64(len(e.Parts)), MaxAnnouncedParts)
	for i := range e.Parts {
		part := &e.Parts[i]
		if part.Size == 0 {
			return fmt.Errorf("entry %d of parts has no size", i+1)
		}
		check("size", part.Size, maxSize)
		check("bitrate", part.Bitrate, maxBitrate)
		check("segment", part.Segment, math.MaxInt32)
	}
	if !(e.Requests >= 0 && e.Requests <= 1e12) {
		return fmt.Errorf("requests is %g, and must be from 0 to 1e12", e.Requests)
	}
	return err
}

func rangeError(name string, value, limit int64) error {
	return fmt.Errorf("%s is %d, and must be from 0 to %d", name, value, limit)
}

func (e *Event) checkTexts() error {
	var err error
	check := func(name, text string, limit int) {
		if text != "" && err == nil {
			err = checkText(name, text, limit)
		}
	}
	check("item", e.Item, MaxItemBytes)
	check("title", e.Title, MaxItemBytes)
	check("rendition", e.Rendition, MaxItemBytes)
	check("viewer", e.Viewer, MaxLabelBytes)
	check("region", e.Region, MaxLabelBytes)
	check("id", e.ID, MaxLabelBytes)
	check("source", e.Source, MaxLabelBytes)
	check("site", e.Site, MaxLabelBytes)
	check("session", e.Session, MaxLabelBytes)
	check("category", e.Category, MaxLabelBytes)
	check("link", e.Link, MaxLabelBytes)
	for _, held := range e.Items {
		if held.Item == "" {
			return errors.New("an entry of items has no item")
		}
		check("item", held.Item, MaxItemBytes)
	}
	for i := range e.Parts {
		part := &e.Parts[i]
		if part.Item == "" {
			return fmt.Errorf("entry %d of parts has no item", i+1)
		}
		check("item", part.Item, MaxItemBytes)
		check("title", part.Title, MaxItemBytes)
		check("rendition", part.Rendition, MaxItemBytes)
	}
	return err
}

func checkText(name, text string, limit int) error {
	if len(text) > limit {
		return fmt.Errorf("%s is longer than the limit of %d bytes", name, limit)
	}
	if !utf8.ValidString(text) {
		return fmt.Errorf("%s is not UTF-8", name)
	}
	return nil
}

// DeadLetter reports a message of the events topic that could not be used.
type DeadLetter struct {
	Version   int    `json:"v"`
	Reason    string `json:"reason"`
	Region    string `json:"region,omitempty"`
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
	// Message is the start of the message, as text. The whole of it stays at Offset.
	Message string `json:"message"`
}
