package schemas

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

var jsonMessages = map[string]reflect.Type{
	"event": reflect.TypeFor[Event](), "command-batch": reflect.TypeFor[CommandBatch](), "lookup": reflect.TypeFor[Lookup](),
	"selection": reflect.TypeFor[Selection](), "selection-batch": reflect.TypeFor[SelectionBatch](), "dead-letter": reflect.TypeFor[DeadLetter](),
	"region-partition": reflect.TypeFor[RegionPartition](),
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func goldenLines(t testing.TB, version int, name string) [][]byte {
	t.Helper()
	data, err := os.ReadFile(fmt.Sprintf("testdata/v%d/%s.jsonl", version, name))
	if !errors.Is(err, fs.ErrNotExist) { // a kind of message may be younger than its version
		must(t, err)
	}
	// A release's golden files are frozen, so what older readers ignore or refuse has files of its own.
	added, err := filepath.Glob(fmt.Sprintf("testdata/v%d-added/%s.*.jsonl", version, name))
	must(t, err)
	for _, path := range added {
		more, err := os.ReadFile(path)
		must(t, err)
		data = append(data, more...)
	}
	return bytes.Split(bytes.TrimSpace(data), []byte("\n"))
}

func compile(t testing.TB, name string) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile("json/" + name + ".schema.json")
	must(t, err)
	return schema
}

func document(t testing.TB, text []byte) any {
	t.Helper()
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	must(t, err)
	return value
}

func TestGoldenMessagesOfEveryVersionValidateAndLoseNothing(t *testing.T) {
	for name, kind := range jsonMessages {
		schema := compile(t, name)
		for version := 1; version <= Version; version++ {
			for _, line := range goldenLines(t, version, name) {
				must(t, schema.Validate(document(t, line)))
				message := reflect.New(kind).Interface()
				must(t, json.Unmarshal(line, message))
				again, err := json.Marshal(message)
				must(t, err)
				if !reflect.DeepEqual(document(t, again), document(t, line)) {
					t.Errorf("%s\nis written back as\n%s", line, again)
				}
			}
		}
	}
}

func TestSchemasListExactlyTheFieldsOfTheirTypes(t *testing.T) {
	for name, kind := range jsonMessages {
		compareFields(t, kind, compile(t, name))
	}
}

func compareFields(t *testing.T, kind reflect.Type, schema *jsonschema.Schema) {
	if schema.Ref != nil {
		schema = schema.Ref
	}
	var names []string
	for field := range kind.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		names = append(names, name)
		if property := schema.Properties[name]; property != nil && field.Type.Kind() == reflect.Slice && field.Type.Elem().Kind() == reflect.Struct {
			compareFields(t, field.Type.Elem(), property.Items2020)
		}
	}
	slices.Sort(names)
	if !slices.Equal(names, slices.Sorted(maps.Keys(schema.Properties))) {
		t.Errorf("%v has %v, and its schema %v", kind, names, slices.Sorted(maps.Keys(schema.Properties)))
	}
}

func TestCursorAppliesEachCommandOnce(t *testing.T) {
	batch := func(epoch uint64, history string, after, last uint64) *CommandBatch {
		b := &CommandBatch{Epoch: epoch, History: history, After: after}
		for sequence := after + 1; sequence <= last; sequence++ {
			b.Commands = append(b.Commands, Command{Sequence: sequence})
		}
		return b
	}
	var cursor Cursor
	for _, step := range []struct {
		why    string
		batch  *CommandBatch
		want   []uint64
		resync bool
	}{
		{"a first history", batch(1, "a", 0, 2), []uint64{1, 2}, true},
		{"a repeat", batch(1, "a", 0, 2), nil, false},
		{"an overlap after a takeover", batch(2, "a", 1, 4), []uint64{3, 4}, false},
		{"a stale placer", batch(1, "a", 4, 5), nil, false},
		{"a gap", batch(2, "a", 7, 8), []uint64{8}, true},
		{"a new history", batch(3, "b", 0, 1), []uint64{1}, true},
	} {
		commands, resync := cursor.Admit(step.batch)
		var got []uint64
		for _, command := range commands {
			got, cursor.Applied = append(got, command.Sequence), command.Sequence
		}
		if !slices.Equal(got, step.want) || resync != step.resync {
			t.Errorf("%s gave %v with resync %t", step.why, got, resync)
		}
	}
}

func FuzzParseCommandBatch(f *testing.F) {
	for _, line := range goldenLines(f, 1, "command-batch") {
		_, err := ParseCommandBatch(line)
		must(f, err)
		f.Add(line, uint64(42))
	}
	f.Fuzz(func(t *testing.T, data []byte, applied uint64) {
		batch, err := ParseCommandBatch(data)
		if err != nil {
			return
		}
		cursor := Cursor{History: batch.History, Applied: applied}
		commands, _ := cursor.Admit(batch)
		for i, command := range commands {
			if command.Sequence != cursor.Applied+uint64(i)+1 {
				t.Fatalf("command %d follows %d", command.Sequence, cursor.Applied+uint64(i))
			}
		}
	})
}

func TestNamesStayOneTokenOfASubject(t *testing.T) {
	if got := DefaultNames.Subject(Commands, "eu.west *", "é>%"); got != "foresite.commands.eu%2Ewest%20%2A.%C3%A9%3E%25" {
		t.Error(got)
	}
	for _, bad := range []Names{"", "a.b", "a_b", "-a", Names(strings.Repeat("a", 65))} {
		if bad.Validate() == nil {
			t.Errorf("the prefix %q passed", bad)
		}
	}
}
