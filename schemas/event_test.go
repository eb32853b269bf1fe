package schemas

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
)

func TestGoldenEventsAreWrittenAsTheyAreRead(t *testing.T) {
	kinds := map[Kind]bool{}
	for _, line := range goldenLines(t, Version, "event") {
		var event Event
		must(t, event.Parse(line))
		if text, err := event.AppendJSON(nil); err != nil || !bytes.Equal(text, line) {
			t.Errorf("%s\nis written as\n%s (%v)", line, text, err)
		}
		kinds[event.Kind] = true
	}
	for _, kind := range compile(t, "event").Properties["kind"].Enum.Values {
		if !kinds[Kind(kind.(string))] {
			t.Errorf("no golden event has the kind %s", kind)
		}
	}
}

func TestEveryFormOfATimeIsRead(t *testing.T) {
	schema := compile(t, "event")
	for _, form := range []string{`1767323045`, `1767323045.9`, `"1767323045"`, `"2026-01-02T04:04:05.5+01:00"`, `"2026-01-02 04:04:05+0100"`} {
		text := []byte(`{"item":"a", "unknown":[1], "time":` + form + `}`)
		var event Event
		if err := event.Parse(text); err != nil || event.Time != 1767323045 {
			t.Errorf("%s is %d (%v)", form, event.Time, err)
		}
		must(t, schema.Validate(document(t, text)))
	}
}

func TestNumbersAreReadAsPlayersWriteThem(t *testing.T) {
	text := []byte(`{"item":"a","size":1.5e9,"bytes":300.0,"duration":12.7,"bitrate":4000000.5,"ttl":1e1,"requests":0.5}`)
	var event Event
	must(t, event.Parse(text))
	must(t, compile(t, "event").Validate(document(t, text)))
	want := Event{Item: "a", Size: 1_500_000_000, Bytes: 300, Duration: 12, Bitrate: 4_000_000, TTL: 10, Requests: 0.5}
	if !reflect.DeepEqual(event, want) {
		t.Errorf("got %+v", event)
	}
}

func TestTheParserAndTheSchemaRefuseTheSameEvents(t *testing.T) {
	schema := compile(t, "event")
	for text, cause := range map[string]string{
		`[]`:                                "not a JSON object",
		`{}`:                                "no item",
		`{"item":7}`:                        "item cannot be a JSON number",
		`{"item":"a","size":1.5}`:           "give a whole number",
		`{"item":"a","duration":-0.5}`:      "duration is -1",
		`{"v":2,"item":"a"}`:                "version 2",
		`{"kind":"play","item":"a"}`:        "unknown kind",
		`{"kind":"start","item":"a"}`:       "no session",
		`{"kind":"end"}`:                    "no session",
		`{"kind":"flow"}`:                   "no link",
		`{"kind":"announce","item":"a"}`:    "no requests",
		`{"kind":"topology"}`:               "no topology",
		`{"item":"a","size":-1}`:            "size is -1",
		`{"item":"a","duration":4194305}`:   "duration is 4194305",
		`{"item":"a","time":1767323045000}`: "not a smaller unit",
		`{"item":"a","time":"yesterday"}`:   "neither Unix seconds",
		`{"item":"a","source":"s"}`:         "source and seq go together",
		`{"item":"a","seq":1}`:              "source and seq go together",
		`{"kind":"inventory","items":[{}]}`: "has no item",
		`{"kind":"announce","item":"a","requests":1,"parts":[{"size":1}]}`:             "entry 1 of parts has no item",
		`{"kind":"announce","item":"a","requests":1,"parts":[{"item":"b"}]}`:           "entry 1 of parts has no size",
		`{"kind":"announce","item":"a","requests":1,"parts":[{"item":"b","size":-1}]}`: "size is -1",
		`{"item":"` + strings.Repeat("a", MaxItemBytes+1) + `"}`:                       "limit of 4096 bytes",
	} {
		if err := new(Event).Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.60s: got %v, want %q", text, err, cause)
		}
		if schema.Validate(document(t, []byte(text))) == nil {
			t.Errorf("the schema accepts %.60s", text)
		}
	}
}

// The fast paths must agree with encoding/json, in both directions.
func TestOnlyPlainTextsTakeTheQuickWay(t *testing.T) {
	for c := range 256 {
		for at := range 20 {
			item := []byte(strings.Repeat("x", 20))
			item[at] = byte(c)
			var event Event
			plain := c >= ' ' && c <= '~' && c != '"' && c != '\\'
			if event.parsePlain(`{"item":"`+string(item)+`"}`) != plain || plain && event.Item != string(item) {
				t.Errorf("%q is read as %q", item, event.Item)
			}
		}
	}
}

func FuzzEvent(f *testing.F) {
	for _, line := range goldenLines(f, 1, "event") {
		f.Add(line)
	}
	f.Add([]byte(`{"item":"a","item":"b","size":007}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, want, again Event
		err, wantErr := got.Parse(data), json.Unmarshal(data, &want)
		if errors.As(wantErr, new(*json.UnmarshalTypeError)) {
			want = Event{}
			wantErr = json.Unmarshal(withIntegers(data), &want)
		}
		if wantErr == nil {
			wantErr = want.Validate()
		}
		if (err == nil) != (wantErr == nil) && len(data) <= MaxEventBytes || err == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v (%v), and encoding/json %+v (%v)", got, err, want, wantErr)
		}
		if err != nil {
			return
		}
		text, err := got.AppendJSON(nil)
		must(t, err)
		must(t, json.Unmarshal(text, &again))
		first, _ := json.Marshal(got)
		if second, _ := json.Marshal(again); !bytes.Equal(first, second) {
			t.Fatalf("%s is read back as %s", first, second)
		}
	})
}

func BenchmarkParseEvent(b *testing.B) {
	line := goldenLines(b, 1, "event")[1]
	var event Event
	for b.Loop() {
		must(b, event.Parse(line))
	}
}
