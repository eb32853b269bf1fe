package manifest

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

// This file has the syntax that both kinds of HLS playlist share (RFC 8216, section 4).

const (
	hlsHeader = "#EXTM3U"
	// maxVariables, with the limit on an address, bounds what a playlist can expand to.
	maxVariables = 100
)

type playlist struct {
	text    string
	address *url.URL
	// variables are those defined so far, and imports those of the master playlist.
	variables, imports map[string]string
}

func newPlaylist(text []byte, address *url.URL, imports map[string]string) *playlist {
	return &playlist{text: string(text), address: address, variables: map[string]string{}, imports: imports}
}

func (p *playlist) has(tag string) bool {
	for line := range strings.Lines(p.text) {
		if strings.HasPrefix(strings.TrimSpace(line), tag+":") {
			return true
		}
	}
	return false
}

// each gives every tag with its value, and every URI as a value without a tag. It adds the line to an error.
func (p *playlist) each(take func(tag, value string) error) error {
	if !strings.HasPrefix(strings.TrimSpace(p.text), hlsHeader) {
		return errors.New("it does not begin with " + hlsHeader)
	}
	number := 0
	for line := range strings.Lines(p.text) {
		number++
		line = strings.TrimSpace(line)
		var err error
		switch tag, value, _ := strings.Cut(line, ":"); {
		case line == "":
		case tag == "#EXT-X-DEFINE":
			err = p.define(attributes(value))
		case line[0] == '#':
			err = take(tag, strings.TrimSpace(value))
		default:
			err = take("", line)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return nil
}

var attribute = regexp.MustCompile(`([A-Z0-9-]+)=(?:"([^"]*)"|([^",]*))`)

func attributes(list string) map[string]string {
	found := map[string]string{}
	for _, match := range attribute.FindAllStringSubmatch(list, -1) {
		found[match[1]] = match[2] + strings.TrimSpace(match[3])
	}
	return found
}

func (p *playlist) define(found map[string]string) error {
	name, value, known := found["NAME"], found["VALUE"], true
	if imported := found["IMPORT"]; imported != "" {
		name = imported
		value, known = p.imports[name]
	} else if parameter := found["QUERYPARAM"]; parameter != "" {
		query := p.address.Query()
		name, value, known = parameter, query.Get(parameter), query.Has(parameter)
	}
	if !known {
		return fmt.Errorf("the variable %.40q is in neither the master playlist nor the URL's query", name)
	}
	p.variables[name] = value
	if len(p.variables) > maxVariables || len(value) > maxAddressBytes {
		return fmt.Errorf("the limit is %d variables of %d bytes", maxVariables, maxAddressBytes)
	}
	return nil
}

var variableReference = regexp.MustCompile(`\{\$[\w-]+\}`)

func (p *playlist) resolve(reference string) (address *url.URL, err error) {
	if len(reference) <= maxAddressBytes {
		reference = variableReference.ReplaceAllStringFunc(reference, func(match string) string {
			value, known := p.variables[strings.Trim(match, "{$}")]
			if !known {
				err = fmt.Errorf("the variable %.40s is not defined", match)
			}
			return value
		})
	}
	if err != nil {
		return nil, err
	}
	return resolve(p.address, reference)
}
