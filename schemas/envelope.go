package schemas

import (
	"fmt"
	"hash/crc32"
	"net/url"
	"strconv"
)

// MaxTableBytes limits the body of an Arrow message. It leaves room for headers under the 1 MiB that
// NATS and Kafka allow by default.
const MaxTableBytes = 960 << 10

// Envelope describes an Arrow message. It travels in the message's headers, each named "Foresite-"
// and the field's name, so that the body is plain IPC. Text is percent-encoded.
type Envelope struct {
	// Table is "penalties", "decisions", "forecasts" or "demand".
	Table  string `json:"table,omitempty"`
	Region string `json:"region,omitempty"`
	// Log names the Kafka cluster, topic and partition that the offsets belong to.
	Log string `json:"log,omitempty"`
	// Settings spells out the policy, and whatever else must match for two runs to decide the same.
	Settings string `json:"settings,omitempty"`
	// Epoch rises whenever another process takes the region over.
	Epoch int64 `json:"epoch"`
	// The batch holds every row that follows from the offsets above After, up to and with Through.
	After   int64 `json:"after"`
	Through int64 `json:"through"`
	// Term is one more than Kafka's leader epoch of the record at Through. Zero is unknown, and has no header.
	Term int64 `json:"term,omitempty"`
	// Clock is the region's time at Through, in Unix seconds.
	Clock int64 `json:"clock"`
	// Events counts the events accepted up to Through.
	Events int64 `json:"events"`
	// A batch too large for one message is split into Parts, counted from 0.
	Part  int64 `json:"part"`
	Parts int64 `json:"parts"`
	// Snapshot marks forecasts that replace all earlier ones of the region.
	Snapshot bool `json:"snapshot"`
	// Shadow marks decisions that no node was told of.
	Shadow bool `json:"shadow"`
	// History, for decisions, is that of the CommandBatch messages.
	History string `json:"history,omitempty"`
	// Build, for decisions, tells the program that made them from any other. Earlier releases send none.
	Build string `json:"build,omitempty"`
	// Bill, for the decisions of a region with prices, is a Bill as JSON. It may be that of a batch shortly before.
	Bill string `json:"bill,omitempty"`
	// Rows, Bytes and Checksum (CRC-32, as in zlib) describe this message's body.
	Rows     int64 `json:"rows"`
	Bytes    int64 `json:"bytes"`
	Checksum int64 `json:"checksum"`
}

const headerPrefix = "Foresite-"

type envelopeField struct {
	name   string
	text   *string
	number *int64
	flag   *bool
	// optional marks a number that earlier releases do not send.
	optional bool
}

func (e *Envelope) fields() []envelopeField {
	return []envelopeField{
		{name: "Table", text: &e.Table}, {name: "Region", text: &e.Region}, {name: "Log", text: &e.Log},
		{name: "Settings", text: &e.Settings}, {name: "History", text: &e.History}, {name: "Bill", text: &e.Bill},
		{name: "Build", text: &e.Build},
		{name: "Epoch", number: &e.Epoch}, {name: "After", number: &e.After}, {name: "Through", number: &e.Through},
		{name: "Clock", number: &e.Clock}, {name: "Events", number: &e.Events}, {name: "Term", number: &e.Term, optional: true},
		{name: "Part", number: &e.Part}, {name: "Parts", number: &e.Parts},
		{name: "Snapshot", flag: &e.Snapshot}, {name: "Shadow", flag: &e.Shadow},
		{name: "Rows", number: &e.Rows}, {name: "Bytes", number: &e.Bytes}, {name: "Checksum", number: &e.Checksum},
	}
}

// Headers hands each of the envelope's headers to set.
func (e Envelope) Headers(set func(key, value string)) {
	set(headerPrefix+"Version", strconv.Itoa(Version))
	for _, field := range e.fields() {
		switch key := headerPrefix + field.name; {
		case field.optional && *field.number == 0:
		case field.number != nil:
			set(key, strconv.FormatInt(*field.number, 10))
		case field.flag != nil:
			set(key, strconv.FormatBool(*field.flag))
		case *field.text != "":
			set(key, url.PathEscape(*field.text))
		}
	}
}

// ParseEnvelope reads an envelope from headers. For a header that is absent, get returns "".
func ParseEnvelope(get func(key string) string) (Envelope, error) {
	var e Envelope
	version, err := strconv.Atoi(get(headerPrefix + "Version"))
	if err != nil {
		return e, fmt.Errorf("the message has no %sVersion header", headerPrefix)
	}
	if err := checkVersion(version); err != nil {
		return e, err
	}
	for _, field := range e.fields() {
		switch value := get(headerPrefix + field.name); {
		case field.optional && value == "":
		case field.number != nil:
			*field.number, err = strconv.ParseInt(value, 10, 64)
		case field.flag != nil:
			*field.flag, err = strconv.ParseBool(value)
		default:
			*field.text, err = url.PathUnescape(value)
		}
		if err != nil {
			return e, fmt.Errorf("header %s%s: %w", headerPrefix, field.name, err)
		}
	}
	if e.Part < 0 || e.Part >= e.Parts || e.Through < e.After {
		return e, fmt.Errorf("part %d of %d, for offsets %d to %d, is impossible", e.Part, e.Parts, e.After, e.Through)
	}
	return e, nil
}

// Message is an Arrow IPC stream of one record batch, with its envelope.
type Message struct {
	Envelope
	Body []byte
}

// Verify checks the body's length and checksum.
func (m Message) Verify() error {
	if len(m.Body) > MaxTableBytes || int64(len(m.Body)) != m.Bytes {
		return fmt.Errorf("the body has %d bytes; its envelope says %d and the limit is %d", len(m.Body), m.Bytes, MaxTableBytes)
	}
	if int64(crc32.ChecksumIEEE(m.Body)) != m.Checksum {
		return fmt.Errorf("the body does not match its checksum %d", m.Checksum)
	}
	return nil
}
