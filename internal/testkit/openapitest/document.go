// Package openapitest holds real requests and answers to schemas/openapi.yaml.
package openapitest

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// Document is the description of the routes, and a record of which of its answers have been seen.
type Document struct {
	Operations []*Operation

	address    string
	compiler   *jsonschema.Compiler
	components struct {
		Headers    map[string]header
		Parameters map[string]parameter
		Responses  map[string]response
	}
}

// Operation is one method of one path.
type Operation struct {
	ID         string   `yaml:"operationId"`
	ServedBy   []string `yaml:"x-served-by"`
	Security   []map[string][]string
	Parameters []parameter
	Body       struct {
		MaxBytes int `yaml:"x-max-bytes"`
		Content  map[string]struct{}
	} `yaml:"requestBody"`
	Responses map[string]response

	// Method and Path are as an http.ServeMux spells them.
	Method, Path string `yaml:"-"`

	pointer string
	seen    map[string]bool
}

type parameter struct {
	Ref          string `yaml:"$ref"`
	Name, In     string
	Required     bool
	MultiSegment bool `yaml:"x-multi-segment"`
}

type response struct {
	Ref     string `yaml:"$ref"`
	Headers map[string]header
	Content map[string]struct{ Schema yaml.Node }
}

type header struct {
	Ref      string `yaml:"$ref"`
	Required bool
}

// Load reads the document.
func Load(t *testing.T) *Document {
	t.Helper()
	d := &Document{compiler: jsonschema.NewCompiler()}
	d.address = (&url.URL{Scheme: "file", Path: checkout.Path(t, "schemas", "openapi.yaml")}).String()
	d.compiler.AssertFormat()
	d.compiler.UseLoader(closedLoader{})
	var file struct {
		Paths      map[string]map[string]yaml.Node
		Components yaml.Node
	}
	coretest.Must(t, yaml.Unmarshal([]byte(checkout.Read(t, "schemas", "openapi.yaml")), &file))
	coretest.Must(t, file.Components.Decode(&d.components))
	for _, name := range slices.Sorted(maps.Keys(file.Paths)) {
		var shared []parameter
		if node, found := file.Paths[name]["parameters"]; found {
			coretest.Must(t, node.Decode(&shared))
		}
		for _, method := range Methods {
			if node, found := file.Paths[name][strings.ToLower(method)]; found {
				op := &Operation{Method: method, pointer: "#/paths/" + escape(name) + "/" + strings.ToLower(method), seen: map[string]bool{}}
				coretest.Must(t, node.Decode(op))
				d.complete(op, name, shared)
				d.Operations = append(d.Operations, op)
			}
		}
	}
	return d
}

// Methods are those that OpenAPI can describe.
var Methods = []string{
	http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions, http.MethodTrace,
}

func (d *Document) complete(op *Operation, template string, shared []parameter) {
	op.Path, op.Parameters = template, append(op.Parameters, shared...)
	if template == "/" {
		op.Path = "/{$}"
	}
	for i, p := range op.Parameters {
		if p.Ref != "" {
			op.Parameters[i] = d.components.Parameters[path.Base(p.Ref)]
		}
		if p.MultiSegment {
			op.Path = strings.Replace(op.Path, "{"+p.Name+"}", "{"+p.Name+"...}", 1)
		}
	}
}

// Pattern is the operation's for an http.ServeMux.
func (o *Operation) Pattern() string { return o.Method + " " + o.Path }

// Takes reports whether the operation lists a security scheme, or needs none.
func (o *Operation) Takes(scheme string) bool {
	return len(o.Security) == 0 || slices.ContainsFunc(o.Security, func(way map[string][]string) bool { return way[scheme] != nil })
}

// Of lists the operations that a command serves.
func (d *Document) Of(command string) []*Operation {
	return slices.DeleteFunc(slices.Clone(d.Operations), func(o *Operation) bool { return !slices.Contains(o.ServedBy, command) })
}

// Find returns the operation of a command that describes a request, or nil.
func (d *Document) Find(command string, request *http.Request) *Operation {
	mux, byPattern := http.NewServeMux(), map[string]*Operation{}
	for _, op := range d.Of(command) {
		mux.Handle(op.Pattern(), http.NotFoundHandler())
		byPattern[op.Pattern()] = op
	}
	_, pattern := mux.Handler(request)
	return byPattern[pattern]
}

// Unseen lists the described answers that Check has not been given.
func (d *Document) Unseen() (unseen []string) {
	for _, op := range d.Operations {
		for _, status := range slices.Sorted(maps.Keys(op.Responses)) {
			if !op.seen[status] {
				unseen = append(unseen, op.ID+" "+status)
			}
		}
	}
	return unseen
}

// escape makes a key a part of a JSON pointer in a URL.
func escape(key string) string { return url.PathEscape(strings.ReplaceAll(key, "/", "~1")) }

// closedLoader reads schemas in which an object has only the keys that are described. The published ones stay open,
// so that a client's check survives a new key.
type closedLoader struct{}

func (closedLoader) Load(address string) (any, error) {
	name, err := jsonschema.FileLoader{}.ToFile(address)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(name)
	var tree any
	err = cmp.Or(err, yaml.Unmarshal(text, &tree))
	closeObjects(tree)
	return tree, err
}

func closeObjects(tree any) {
	switch tree := tree.(type) {
	case []any:
		for _, child := range tree {
			closeObjects(child)
		}
	case map[string]any:
		for _, child := range tree {
			closeObjects(child)
		}
		if tree["type"] == "object" && tree["properties"] != nil {
			tree["additionalProperties"] = false
		}
	}
}
