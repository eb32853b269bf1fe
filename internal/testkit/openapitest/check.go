package openapitest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path"
	"slices"
	"strconv"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

const jsonType = "application/json"

// Exchange is a request and its answer, each with its body.
type Exchange struct {
	*http.Response
	Sent, Received []byte
}

// Check says how an exchange with a command departs from the document.
func (d *Document) Check(command string, e Exchange) error {
	op := d.Find(command, e.Request)
	if op == nil {
		if e.StatusCode == http.StatusNotFound || e.StatusCode == http.StatusMethodNotAllowed {
			return nil
		}
		return errors.New("it is served, and not described")
	}
	status := strconv.Itoa(e.StatusCode)
	if _, listed := op.Responses[status]; !listed {
		status = "default"
	}
	described, found := op.Responses[status]
	if !found || e.StatusCode == http.StatusMethodNotAllowed {
		return fmt.Errorf("%s does not describe the status", op.ID)
	}
	op.seen[status] = true
	pointer := cmp.Or(described.Ref, op.pointer+"/responses/"+status)
	if described.Ref != "" {
		described = d.components.Responses[path.Base(described.Ref)]
	}
	return errors.Join(d.checkRequest(op, e), d.checkHeaders(described, pointer, e), d.checkBody(described, pointer, e))
}

// checkRequest requires of a request that succeeded that the document allows it.
func (d *Document) checkRequest(op *Operation, e Exchange) error {
	if e.StatusCode != http.StatusOK {
		return nil
	}
	query := e.Request.URL.Query()
	for name := range query {
		if !slices.ContainsFunc(op.Parameters, func(p parameter) bool { return p.In == "query" && p.Name == name }) {
			return fmt.Errorf("the parameter %s is not described", name)
		}
	}
	for _, p := range op.Parameters {
		if p.In == "query" && p.Required && !query.Has(p.Name) {
			return fmt.Errorf("the parameter %s is described as required", p.Name)
		}
	}
	kind := e.Request.Header.Get("Content-Type")
	if _, described := op.Body.Content[kind]; !described && len(e.Sent) > 0 {
		return fmt.Errorf("a body of the type %q is not described", kind)
	}
	if kind != jsonType {
		return nil
	}
	return d.CheckRequestBody(op, e.Sent)
}

// CheckRequestBody says why the document does not allow some JSON.
func (d *Document) CheckRequestBody(op *Operation, body []byte) error {
	return d.validateJSON(op.pointer+"/requestBody/content/"+escape(jsonType)+"/schema", body)
}

func (d *Document) checkHeaders(described response, pointer string, e Exchange) error {
	for name, h := range described.Headers {
		at := cmp.Or(h.Ref, pointer+"/headers/"+name)
		if h.Ref != "" {
			h = d.components.Headers[path.Base(h.Ref)]
		}
		values := e.Header.Values(name)
		if h.Required && len(values) == 0 {
			return fmt.Errorf("the header %s is missing", name)
		}
		for _, value := range values {
			if err := d.validate(at+"/schema", value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Document) checkBody(described response, pointer string, e Exchange) error {
	kind, _, _ := mime.ParseMediaType(e.Header.Get("Content-Type")) // none is described by none
	content, listed := described.Content[kind]
	_, anything := described.Content["*/*"]
	switch {
	case anything, len(described.Content) == 0 && len(e.Received) == 0:
		return nil
	case !listed:
		return fmt.Errorf("the type %q is not described", kind)
	case kind != jsonType || e.Request.Method == http.MethodHead:
		return nil
	case content.Schema.IsZero():
		return errors.New("the JSON has no schema")
	}
	return d.validateJSON(pointer+"/content/"+escape(kind)+"/schema", e.Received)
}

func (d *Document) validateJSON(pointer string, text []byte) error {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return err
	}
	return d.validate(pointer, value)
}

func (d *Document) validate(pointer string, value any) error {
	schema, err := d.compiler.Compile(d.address + pointer)
	if err != nil {
		return err
	}
	return schema.Validate(value)
}
