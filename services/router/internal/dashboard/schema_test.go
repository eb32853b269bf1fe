package dashboard

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// Real answers show only the keys that they happen to have, so this walks the type.
func TestTheSchemaOfTheStatusHasItsKeysAndRequiresThoseNeverOmitted(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(checkout.Path(t, "schemas", "json", "status.schema.json"))
	coretest.Must(t, err)
	compareKeys(t, reflect.TypeFor[Status](), schema)
}

func compareKeys(t *testing.T, kind reflect.Type, schema *jsonschema.Schema) {
	t.Helper()
	switch {
	case schema.Ref != nil:
		compareKeys(t, kind, schema.Ref)
	case schema.AnyOf != nil: // the other is null
		compareKeys(t, kind, schema.AnyOf[0])
	case kind.Kind() == reflect.Pointer:
		compareKeys(t, kind.Elem(), schema)
	case kind.Kind() == reflect.Slice:
		compareKeys(t, kind.Elem(), schema.Items2020)
	case kind.Kind() == reflect.Struct && kind != reflect.TypeFor[time.Time]():
		left := maps.Clone(schema.Properties)
		for _, field := range reflect.VisibleFields(kind) {
			key, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if key == "" {
				continue
			}
			if left[key] == nil || slices.Contains(schema.Required, key) != (options == "") {
				t.Fatalf("%s does not have %s as %v does", schema.Location, key, kind)
			}
			compareKeys(t, field.Type, left[key])
			delete(left, key)
		}
		for key := range left {
			t.Errorf("%s has %s, which %v lacks", schema.Location, key, kind)
		}
	}
}
