package format

import (
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/trace/logs/lineformat"
)

// Name is that of a format, as --format spells it.
type Name string

// The formats.
const (
	CSV      Name = "csv"
	TSV      Name = "tsv"
	JSON     Name = "json"
	Combined Name = "combined"
	Pairs    Name = "key=value"
	W3C      Name = "w3c"
	Text     Name = "text"
	Parquet  Name = "parquet"
	Oracle   Name = "oracleGeneral"

	lineFormat Name = "the --line-format"
	cloudFront Name = "cloudfront"
)

func (n Name) isTable() bool { return n == CSV || n == TSV || n == Text }

var formatNames = map[string]Name{
	"auto": "", "csv": CSV, "tsv": TSV, "parquet": Parquet, "text": Text, "txt": Text,
	"json": JSON, "jsonl": JSON, "ndjson": JSON, "fastly": JSON, "cloudflare": JSON,
	"combined": Combined, "common": Combined, "nginx": Combined, "apache": Combined, "varnish": Combined,
	"w3c": W3C, "cloudfront": W3C, "oraclegeneral": Oracle, "oracle": Oracle, "wowza": W3C,
	"keyvalue": Pairs, "kv": Pairs, "logfmt": Pairs, "ltsv": Pairs,
}

// ParseName reads the name of a format, or of a program that writes it. "auto" is the empty Name.
func ParseName(text string) (Name, error) {
	if name, ok := formatNames[fold(text)]; ok {
		return name, nil
	}
	for _, layout := range lineformat.Layouts() {
		if fold(layout.Vendor) == fold(text) {
			return Name(layout.Vendor), nil
		}
	}
	return "", fmt.Errorf("unknown format %q: use %s", text, strings.Join(Names(), ", "))
}

// Names lists the formats, and then the programs that have a layout of their own.
func Names() (names []string) {
	for _, name := range []Name{CSV, TSV, JSON, Pairs, Parquet, Combined, W3C, Text, Oracle} {
		names = append(names, string(name))
	}
	for _, layout := range lineformat.Layouts() {
		names = append(names, layout.Vendor)
	}
	return slices.Compact(names)
}
