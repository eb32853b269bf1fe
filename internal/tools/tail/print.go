package tail

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/rs/zerolog"

	"example.com/foresite/schemas"
)

// origin is where a message came from.
type origin struct {
	Topic     string    `json:"topic,omitempty"`
	Partition *int      `json:"partition,omitempty"`
	Subject   string    `json:"subject,omitempty"`
	Offset    int64     `json:"offset"`
	Key       string    `json:"key,omitempty"`
	Received  time.Time `json:"received"`

	Envelope *schemas.Envelope `json:"envelope,omitempty"`
}

type message struct {
	origin
	header func(key string) string
	body   []byte
}

// printer is safe for concurrent use.
type printer struct {
	query Query
	log   zerolog.Logger

	mutex   sync.Mutex
	out     *bufio.Writer
	printed int
}

func newPrinter(query Query, out io.Writer, log zerolog.Logger) *printer {
	return &printer{query: query, out: bufio.NewWriterSize(out, 64<<10), log: log}
}

func (p *printer) flush() error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.out.Flush()
}

// print writes a JSON message as one line, and a table as a line for each row. A message that cannot
// be read becomes a line with an "error".
func (p *printer) print(m *message) error {
	var lines [][]byte
	var err error
	switch p.query.Name {
	case schemas.DemandTable.Name:
		lines, err = tableLines(p.query, m, schemas.DemandTable, func(r *schemas.Demand) string { return r.Site })
	case schemas.ForecastTable.Name:
		lines, err = tableLines(p.query, m, schemas.ForecastTable, func(r *schemas.Forecast) string { return r.Site })
	case schemas.PenaltyTable.Name:
		lines, err = tableLines(p.query, m, schemas.PenaltyTable, func(r *schemas.Penalty) string { return r.Site })
	case schemas.DecisionTable.Name:
		lines, err = tableLines(p.query, m, schemas.DecisionTable, func(r *schemas.Decision) string { return r.Site })
	default:
		lines, err = jsonLines(p.query, m)
	}
	if err != nil {
		line, _ := json.Marshal(struct {
			Error  string `json:"error"`
			Offset int64  `json:"offset"`
			Text   string `json:"text"`
		}{err.Error(), m.Offset, string(m.body[:min(len(m.body), 200)])})
		lines = [][]byte{line}
	}
	var before, after []byte
	if p.query.Meta {
		if before, err = json.Marshal(m.origin); err != nil {
			return err
		}
		before, after = append(before[:len(before)-1], `,"message":`...), []byte("}")
	}
	return p.write(before, lines, append(after, '\n'))
}

func (p *printer) write(before []byte, lines [][]byte, after []byte) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	enough := func() bool { return p.query.Limit > 0 && p.printed >= p.query.Limit }
	for i := 0; i < len(lines) && !enough(); i++ {
		for _, part := range [][]byte{before, lines[i], after} {
			if _, err := p.out.Write(part); err != nil {
				return err
			}
		}
		p.printed++
	}
	if enough() {
		return errEnough
	}
	return nil
}

func jsonLines(query Query, m *message) ([][]byte, error) {
	var line bytes.Buffer
	if err := json.Compact(&line, m.body); err != nil || !utf8.Valid(m.body) || line.Bytes()[0] != '{' {
		return nil, errNotObject
	}
	if query.Region != "" && m.Key == "" || query.Site != "" {
		var named struct{ Region, Site string }
		_ = json.Unmarshal(m.body, &named) // a field of another type matches nothing
		if query.Site != "" && named.Site != query.Site || query.Region != "" && m.Key == "" && named.Region != query.Region {
			return nil, nil
		}
	}
	text := line.Bytes()
	if bytes.Contains(text, []byte(`\u003e`)) {
		text = []byte(plainArrows.Replace(string(text)))
	}
	if query.Name == events && m.Key != "" && !query.Meta && !namesRegion(text) {
		text = withRegion(m.Key, text)
	}
	return [][]byte{text}, nil
}

// plainArrows undoes the escape that encoding/json gives the ">" of a path, so that grep finds it.
var plainArrows = strings.NewReplacer(`\\`, `\\`, `\u003e`, ">")

func namesRegion(object []byte) bool {
	var named struct{ Region json.RawMessage }
	return bytes.Contains(object, []byte(`"region":`)) && json.Unmarshal(object, &named) == nil && named.Region != nil
}

var errNotObject = errors.New("the message is not a JSON object")

func withRegion(region string, object []byte) []byte {
	name, _ := json.Marshal(region) // a string always encodes
	line := append([]byte(`{"region":`), name...)
	if len(object) > len("{}") {
		line = append(line, ',')
	}
	return append(line, object[1:]...)
}

func tableLines[R any](query Query, m *message, table *schemas.Table[R], siteOf func(*R) string) (lines [][]byte, err error) {
	envelope, err := schemas.ParseEnvelope(m.header)
	if err != nil || query.Region != "" && envelope.Region != query.Region {
		return nil, err
	}
	m.Envelope = &envelope
	rows, err := table.Decode(nil, schemas.Message{Envelope: envelope, Body: m.body})
	if err != nil {
		return nil, err
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false) // paths and links hold ">"
	for i := range rows {
		if query.Site != "" && siteOf(&rows[i]) != query.Site {
			continue
		}
		line.Reset()
		if err := encoder.Encode(spelled(&rows[i])); err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
		lines = append(lines, withRegion(envelope.Region, bytes.TrimSpace(line.Bytes())))
	}
	return lines, nil
}

// spelled lets a penalty be infinite, which a JSON number cannot.
func spelled(row any) any {
	penalty, ok := row.(*schemas.Penalty)
	if !ok {
		return row
	}
	terms := make([]number, len(penalty.Terms))
	for i, term := range penalty.Terms {
		terms[i] = number(term)
	}
	return struct {
		*schemas.Penalty
		Value number   `json:"value"`
		Terms []number `json:"terms,omitempty"`
	}{penalty, number(penalty.Value), terms}
}

type number float32

func (n number) MarshalJSON() ([]byte, error) {
	text := strconv.FormatFloat(float64(n), 'g', -1, 32)
	if math.IsInf(float64(n), 0) || math.IsNaN(float64(n)) {
		text = strconv.Quote(text)
	}
	return []byte(text), nil
}
