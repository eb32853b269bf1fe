package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"

	"example.com/foresite/internal/base/textfile"
)

// document is a whole topology file.
type document struct {
	Spec    `yaml:",inline"`
	Regions []Spec `yaml:"regions"`
}

var (
	// foreignLines are Markdown's code fences, and the comments that editors allow in JSON.
	foreignLines = regexp.MustCompile("(?m)^(```|[ \\t]*//).*$")
	// pastedSpaces are no-break spaces where YAML needs plain ones.
	pastedSpaces = regexp.MustCompile(`(?m)(^|[:,-])[ \x{a0}]*\x{a0}`)
	// jsonEscapes are those that YAML lacks: a slash, and a pair of surrogates. Backslashes come in pairs.
	jsonEscapes = regexp.MustCompile(`\\\\|\\/|\\u[dD][89abAB]..\\u....`)
)

// plainText undoes what editors, web pages and JSON writers do to a text. Its lines keep their numbers.
func plainText(saved []byte) ([]byte, error) {
	stream := textfile.NewStream(bytes.NewReader(saved), false)
	if err := stream.Decode(nil); err != nil {
		return nil, err
	}
	decoded, err := io.ReadAll(stream)
	if err != nil {
		return nil, err
	}
	lines := strings.SplitAfter(string(decoded), "\n")
	for i, line := range lines {
		ok := utf8.ValidString(line)
		if !ok {
			lines[i], ok = textfile.RepairWestern(line)
		}
		if !ok {
			return nil, fmt.Errorf("line %d: it is not UTF-8: save the file in that encoding", i+1)
		}
	}
	text := foreignLines.ReplaceAllString(strings.Join(lines, ""), "")
	text = pastedSpaces.ReplaceAllStringFunc(text, strings.NewReplacer("\u00a0", " ").Replace)
	if json.Valid([]byte(text)) {
		text = jsonEscapes.ReplaceAllStringFunc(strings.ReplaceAll(text, "\t", " "), func(escape string) string {
			var plain string
			if escape == `\\` || json.Unmarshal([]byte(`"`+escape+`"`), &plain) != nil {
				return escape
			}
			return plain
		})
	}
	return []byte(text), nil
}

func (d *document) decode(text []byte) error {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	err := decoder.Decode(d)
	for err == nil {
		var extra yaml.Node
		if err = decoder.Decode(&extra); err == nil && extra.Content[0].Tag != "!!null" {
			return fmt.Errorf("line %d: a second document starts: list several regions under the key regions", extra.Line)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return errors.New(explain(err))
}

// rewordings put the library's complaints, which name Go's types, in the file's terms.
var rewordings = []struct {
	pattern *regexp.Regexp
	wording string
}{
	{regexp.MustCompile(`^yaml: `), ""},
	{regexp.MustCompile(`field (.*) not found in type \S+SiteSpec$`), `unknown key "$1": a site has name, capacity, role, url, public_url, write_price, boxes, box_storage and box_streams`},
	{regexp.MustCompile(`field (.*) not found in type \S+LinkSpec$`), `unknown key "$1": a link has between, bandwidth, latency, price and peak_price`},
	{regexp.MustCompile(`field (.*) not found in type cachekey\.Spec$`), `unknown key "$1": cache_key has keep_query, ignore_query, host, keep_tokens and rewrites`},
	{regexp.MustCompile(`field (.*) not found in type cachekey\.Rewrite$`), `unknown key "$1": a rewrite has match and replace`},
	{regexp.MustCompile(`field (.*) not found in type \S+$`), `unknown key "$1": a region has region, timezone, origin, origin_url, origin_public_url, currency, origin_price, sites, links and cache_key`},
	{regexp.MustCompile(`cannot unmarshal .* into \[\]\S+$`), "a list belongs here"},
	{regexp.MustCompile(`cannot unmarshal .* into bool$`), "true or false belongs here"},
	{regexp.MustCompile(`cannot unmarshal .* into int$`), "a whole number belongs here"},
	{regexp.MustCompile(`cannot unmarshal .* into float64$`), "a plain number belongs here, such as 8.5, with no quotes, unit or currency"},
	{regexp.MustCompile(`cannot unmarshal .* into (string|\S+Role)$`), "a single value belongs here"},
	{regexp.MustCompile(`cannot unmarshal .* into \S+$`), "keys with values belong here"},
	{regexp.MustCompile(`found character that cannot start any token$`), "found a tab or another character that YAML does not allow here"},
}

func explain(err error) string {
	text := err.Error()
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		text = mismatch.Errors[0]
	}
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, text)
	for _, r := range rewordings {
		text = r.pattern.ReplaceAllString(text, r.wording)
	}
	return text
}

// tidy trims the names, and composes their accents as the log reader does those of sites.
func (s Spec) tidy() Spec {
	names := []*string{&s.Region, &s.Timezone, &s.Origin, &s.OriginURL, &s.OriginPublicURL, &s.Currency}
	for i := range s.Sites {
		site := &s.Sites[i]
		site.Role = Role(strings.ToLower(strings.TrimSpace(string(site.Role))))
		names = append(names, &site.Name, &site.URL, &site.PublicURL)
	}
	for _, link := range s.Links {
		for i := range link.Between {
			names = append(names, &link.Between[i])
		}
	}
	for _, name := range names {
		*name = norm.NFC.String(strings.TrimSpace(*name))
	}
	return s
}

// outline is the top of a text that has been decoded before, or nil if it is empty.
func outline(text []byte) *yaml.Node {
	var root yaml.Node
	if yaml.Unmarshal(text, &root) != nil || len(root.Content) == 0 {
		return nil
	}
	return root.Content[0]
}

// entry finds an entry of the list under a key, or the value under it. Failing that, it returns the parent.
func entry(parent *yaml.Node, key string, index int) *yaml.Node {
	for i := 0; parent != nil && i+1 < len(parent.Content); i += 2 {
		value := parent.Content[i+1]
		if parent.Content[i].Value == key {
			if index < len(value.Content) {
				return value.Content[index]
			}
			return value
		}
	}
	return parent
}

// locate adds the line to a fault of the region at a node.
func locate(err error, region *yaml.Node) error {
	if fault, ok := errors.AsType[entryError](err); ok {
		region = entry(region, fault.key, fault.index)
	}
	if region == nil {
		return err
	}
	return fmt.Errorf("line %d: %w", region.Line, err)
}
