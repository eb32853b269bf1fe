package schemas

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// AppendJSON appends the event as encoding/json would write it, several times as fast.
func (e *Event) AppendJSON(dst []byte) ([]byte, error) {
	if e.Version != 0 || e.Down || e.TTL != 0 || e.Applied != 0 || len(e.Items) > 0 || e.Part != 0 || e.More ||
		e.Undo || e.Block || e.Requests != 0 || e.Release != 0 || len(e.Topology) > 0 || len(e.Parts) > 0 || e.Relearn {
		text, err := json.Marshal(*e)
		return append(dst, text...), err
	}
	start := len(dst)
	dst = appendText(dst, `,"kind":`, string(e.Kind))
	dst = appendNumber(dst, `,"time":`, int64(e.Time))
	dst = appendText(dst, `,"region":`, e.Region)
	dst = appendText(dst, `,"id":`, e.ID)
	dst = appendText(dst, `,"source":`, e.Source)
	dst = appendNumber(dst, `,"seq":`, e.Seq)
	dst = appendText(dst, `,"site":`, e.Site)
	dst = appendText(dst, `,"item":`, e.Item)
	dst = appendText(dst, `,"session":`, e.Session)
	dst = appendNumber(dst, `,"size":`, e.Size)
	dst = appendNumber(dst, `,"bitrate":`, e.Bitrate)
	dst = appendNumber(dst, `,"duration":`, e.Duration)
	dst = appendNumber(dst, `,"bytes":`, e.Bytes)
	if e.Empty {
		dst = append(dst, `,"empty":true`...)
	}
	dst = appendText(dst, `,"category":`, e.Category)
	dst = appendText(dst, `,"title":`, e.Title)
	dst = appendNumber(dst, `,"segment":`, e.Segment)
	if e.Idle {
		dst = append(dst, `,"idle":true`...)
	}
	dst = appendText(dst, `,"link":`, e.Link)
	dst = appendNumber(dst, `,"flows":`, e.Flows)
	dst = appendText(dst, `,"rendition":`, e.Rendition)
	dst = appendText(dst, `,"viewer":`, e.Viewer)
	if e.History {
		dst = append(dst, `,"history":true`...)
	}
	if len(dst) == start {
		return append(dst, "{}"...), nil
	}
	dst[start] = '{'
	return append(dst, '}'), nil
}

func appendNumber(dst []byte, key string, n int64) []byte {
	if n == 0 {
		return dst
	}
	return strconv.AppendInt(append(dst, key...), n, 10)
}

func appendText(dst []byte, key, text string) []byte {
	if text == "" {
		return dst
	}
	dst = append(dst, key...)
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(text) // a string always encodes
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}

// Parse replaces the event with the one in a JSON object, and validates it.
func (e *Event) Parse(data []byte) error {
	return e.ParseString(string(data[:min(len(data), MaxEventBytes+1)]))
}

// ParseString is Parse without a copy: the event's fields may share the text's memory.
func (e *Event) ParseString(text string) error {
	*e = Event{}
	if len(text) > MaxEventBytes {
		return fmt.Errorf("the event is longer than the limit of %d bytes", MaxEventBytes)
	}
	plain := e.parsePlain(text)
	if plain && len(text) <= MaxLabelBytes { // its texts are short and ASCII, and it has no version
		return cmp.Or(e.checkKind(), e.checkNumbers())
	}
	if !plain {
		var general Event
		data := []byte(text)
		err := json.Unmarshal(data, &general)
		if errors.As(err, new(*json.UnmarshalTypeError)) {
			general = Event{}
			err = json.Unmarshal(withIntegers(data), &general)
		}
		if err != nil {
			*e = Event{}
			return explainJSON(err)
		}
		*e = general
	}
	return e.Validate()
}

// withIntegers respells 300.0 and 1.5e9, which JSON Schema counts as integers and encoding/json does
// not. It also drops the fraction of a duration or a bitrate.
func withIntegers(object []byte) []byte {
	var fields map[string]json.RawMessage
	if json.Unmarshal(object, &fields) != nil {
		return object
	}
	for key, text := range fields {
		n, err := strconv.ParseFloat(string(text), 64)
		if err == nil && math.Abs(n) <= 1<<53 && (n == math.Trunc(n) || key == "duration" || key == "bitrate") {
			fields[key] = strconv.AppendInt(nil, int64(math.Floor(n)), 10)
		}
	}
	respelled, _ := json.Marshal(fields) // they were just read
	return respelled
}

func explainJSON(err error) error {
	var mistyped *json.UnmarshalTypeError
	switch {
	case errors.As(err, &mistyped) && mistyped.Field == "":
		return errors.New("the event is not a JSON object")
	case errors.As(err, &mistyped) && mistyped.Type.Kind() == reflect.String:
		return fmt.Errorf("%s cannot be a JSON %.40s: give text, in quotes", mistyped.Field, mistyped.Value)
	case errors.As(err, &mistyped) && mistyped.Type.Kind() == reflect.Int64:
		return fmt.Errorf("%s cannot be a JSON %.40s: give a whole number, without quotes", mistyped.Field, mistyped.Value)
	case errors.As(err, &mistyped):
		return fmt.Errorf("%s cannot be a JSON %.40s", mistyped.Field, mistyped.Value)
	case errors.As(err, new(*json.SyntaxError)):
		return fmt.Errorf("the event is not JSON: %w", err)
	}
	return err
}

// parsePlain reads the common events: compact, with ASCII text and whole numbers. It reports false
// for anything else, valid or not, and encoding/json then decides.
func (e *Event) parsePlain(s string) bool {
	if len(s) < 2 || s[0] != '{' || s[len(s)-1] != '}' {
		return false
	}
	for i := 1; ; i++ {
		key, colon := plainText(s, i)
		if colon == 0 || s[colon] != ':' {
			return false
		}
		switch text, number := e.field(key); {
		case text != nil:
			*text, i = plainText(s, colon+1)
		case number != nil:
			*number, i = plainNumber(s, colon+1)
		case key == "history" && strings.HasPrefix(s[colon:], ":true"):
			e.History, i = true, colon+len(":true")
		default:
			return false
		}
		if i == 0 || s[i] != ',' {
			return i == len(s)-1
		}
	}
}

func (e *Event) field(key string) (text *string, number *int64) {
	switch key {
	case "kind":
		text = (*string)(&e.Kind)
	case "region":
		text = &e.Region
	case "id":
		text = &e.ID
	case "source":
		text = &e.Source
	case "site":
		text = &e.Site
	case "item":
		text = &e.Item
	case "session":
		text = &e.Session
	case "category":
		text = &e.Category
	case "title":
		text = &e.Title
	case "rendition":
		text = &e.Rendition
	case "viewer":
		text = &e.Viewer
	case "link":
		text = &e.Link
	case "time":
		number = (*int64)(&e.Time)
	case "seq":
		number = &e.Seq
	case "size":
		number = &e.Size
	case "bitrate":
		number = &e.Bitrate
	case "duration":
		number = &e.Duration
	case "bytes":
		number = &e.Bytes
	case "segment":
		number = &e.Segment
	case "flows":
		number = &e.Flows
	}
	return text, number
}

// plainText reads a quoted string at s[from], and returns the index after it, or zero. As s ends in
// a brace, that index is within s.
func plainText(s string, from int) (string, int) {
	if s[from] != '"' {
		return "", 0
	}
	for i := from + 1; i < len(s); i++ {
		if c := s[i]; c == '"' {
			return s[from+1 : i], i + 1
		} else if c-' ' > '~'-' ' || c == '\\' {
			break
		}
	}
	return "", 0
}

// plainNumber is plainText for up to 15 digits, which a float64 also holds exactly.
func plainNumber(s string, from int) (int64, int) {
	n, i := int64(0), from
	for ; s[i]-'0' <= 9; i++ {
		n = n*10 + int64(s[i]-'0')
	}
	if digits := i - from; digits == 0 || digits > 15 || digits > 1 && s[from] == '0' {
		return 0, 0
	}
	return n, i
}
