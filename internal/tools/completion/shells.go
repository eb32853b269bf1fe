package completion

import (
	"cmp"
	"embed"
	"strings"
)

// Request is the first argument with which a script calls the program.
const Request = "__complete"

//go:embed scripts
var scripts embed.FS

// Script is the one for bash, zsh or fish.
func Script(shell string) ([]byte, error) { return scripts.ReadFile("scripts/foresite." + shell) }

// String is the answer as the scripts read it: the kind, and then a line for each candidate, with a tab and the first
// sentence of its help if it has any.
func (a Answer) String() string {
	var text strings.Builder
	text.WriteString(string(cmp.Or(a.Kind, Words)) + "\n")
	for _, candidate := range a.Candidates {
		text.WriteString(candidate.Word)
		if sentence, _, _ := strings.Cut(candidate.Help, ". "); sentence != "" {
			text.WriteString("\t" + strings.TrimSuffix(sentence, "."))
		}
		text.WriteString("\n")
	}
	return text.String()
}
