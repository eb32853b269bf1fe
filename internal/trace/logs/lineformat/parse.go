package lineformat

import (
	"regexp"
	"strings"
)

var (
	// directive is the start of a line pasted from a server's configuration.
	directive    = regexp.MustCompile(`^(?:log_format\s+[\w-]+\s+(?:escape=\w+\s+)?|(?i:LogFormat)\s+)`)
	quotedString = regexp.MustCompile(`'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"`)
	// onlyStrings is a format that is still in its configuration's quotes, perhaps with Apache's name for it.
	onlyStrings   = regexp.MustCompile(`^(?:(?:'(?:[^'\\]|\\.)*'\s*)+;?|"(?:[^"\\]|\\.)*"(?:\s+[\w-]+|;)?)$`)
	nginxVariable = regexp.MustCompile(`\$(\w+)|\$\{([^{}]+)\}`)
	unescaper     = strings.NewReplacer(`\"`, `"`, `\'`, `'`, `\t`, "\t", `\\`, `\`, `\n`, "")
)

// Parse reads an nginx log_format or an Apache LogFormat: the string, or the whole directive.
func Parse(text string) (*Pattern, error) {
	text = unescaper.Replace(unquote(strings.TrimSpace(text)))
	if nginxVariable.MatchString(text) {
		return compile(nginxPieces(text))
	}
	return compile(apachePieces(text))
}

func unquote(text string) string {
	start := directive.FindString(text)
	text = text[len(start):]
	if start == "" && !onlyStrings.MatchString(text) {
		return text
	}
	var joined strings.Builder
	for _, groups := range quotedString.FindAllStringSubmatch(text, -1) {
		joined.WriteString(groups[1] + groups[2])
	}
	return joined.String()
}

// split cuts a format at the matches of an expression, which translate turns into pieces.
func split(text string, variables *regexp.Regexp, translate func(groups []string) []piece) []piece {
	var pieces []piece
	between := variables.Split(text, -1)
	for i, groups := range variables.FindAllStringSubmatch(text, -1) {
		pieces = append(pieces, piece{text: between[i]})
		pieces = append(pieces, translate(groups)...)
	}
	if len(between) == 0 {
		return nil
	}
	return append(pieces, piece{text: between[len(between)-1]})
}

func nginxPieces(text string) []piece {
	return split(text, nginxVariable, func(groups []string) []piece {
		name := groups[1] + groups[2]
		if name == "content_length" { // in nginx it is the request's
			name = "request_content_length"
		}
		return []piece{named(name)}
	})
}
