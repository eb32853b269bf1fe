// Package completion finishes a command line for bash, zsh and fish.
//
// Each shell's script only passes the words typed to `foresite __complete`, which answers from the parser's
// model. A script that was saved once therefore fits every later version.
package completion

import (
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Kind says who finds the candidates: we list words, and the shell looks for paths.
type Kind string

// The kinds, as the scripts spell them.
const (
	Words   Kind = "words"
	Files   Kind = "files"
	Folders Kind = "folders"
)

// Candidate is a word that may be typed, with what it means if that is known.
type Candidate struct{ Word, Help string }

// Answer is what may stand in the place of a word. The zero Answer offers nothing.
type Answer struct {
	Kind       Kind
	Candidates []Candidate
}

// OneOf offers words that need no help.
func OneOf(words ...string) Answer {
	answer := Answer{Kind: Words}
	for _, word := range words {
		answer.Candidates = append(answer.Candidates, Candidate{Word: word})
	}
	return answer
}

// Completer answers for one program, whose commands have no commands of their own.
type Completer struct {
	Root *kong.Node
	// Values are those that neither an enum nor a placeholder tells. A key is "--flag" or "<argument>", after the
	// name of a command and a space if it holds only there.
	Values map[string]Answer
}

// position is what the words before the cursor amount to.
type position struct {
	command *kong.Node
	// awaited is the flag whose value comes next, if any.
	awaited    *kong.Flag
	arguments  int
	flagsEnded bool
}

// Complete takes the words after the program's name. The last is the one being typed, and may be empty.
func (c Completer) Complete(words []string) Answer {
	if len(words) == 0 {
		words = []string{""}
	}
	typed := words[len(words)-1]
	at, ok := c.follow(words[:len(words)-1])
	switch {
	case !ok:
		return Answer{}
	case at.awaited != nil:
		return c.values(at.command, at.awaited.Value, "", typed)
	case !at.flagsEnded && strings.HasPrefix(typed, "-"):
		return c.flag(at.command, typed)
	case at.command == c.Root:
		return Commands(c.Root).starting("", typed)
	}
	arguments := at.command.Positional
	if last := len(arguments) - 1; last >= 0 && (at.arguments <= last || arguments[last].IsCumulative()) {
		return c.values(at.command, arguments[min(at.arguments, last)], "", typed)
	}
	return flagNames(at.command).starting("", typed)
}

// follow fails at an unknown command.
func (c Completer) follow(words []string) (at position, ok bool) {
	at.command = c.Root
	for _, word := range words {
		switch {
		case at.awaited != nil:
			at.awaited = nil
		case !at.flagsEnded && word == "--":
			at.flagsEnded = true
		case !at.flagsEnded && len(word) > 1 && word[0] == '-':
			if flag := findFlag(at.command, word); flag != nil && !flag.IsBool() {
				at.awaited = flag
			}
		case at.command == c.Root:
			i := slices.IndexFunc(c.Root.Children, func(command *kong.Node) bool { return command.Name == word })
			if i < 0 {
				return at, false
			}
			at.command = c.Root.Children[i]
		default:
			at.arguments++
		}
	}
	return at, true
}

// flag completes a flag's name, or its value after an equals sign.
func (c Completer) flag(command *kong.Node, typed string) Answer {
	name, value, hasValue := strings.Cut(typed, "=")
	if !hasValue {
		return flagNames(command).starting("", typed)
	}
	flag := findFlag(command, name)
	if flag == nil {
		return Answer{}
	}
	return c.values(command, flag.Value, name+"=", value)
}

// values completes what is typed after a head, which stays.
func (c Completer) values(command *kong.Node, value *kong.Value, head, typed string) Answer {
	if value.Flag != nil && value.IsSlice() && value.Tag.Sep > 0 {
		start := strings.LastIndex(typed, string(value.Tag.Sep)) + 1
		head, typed = head+typed[:start], typed[start:]
	}
	return c.allValues(command, value).starting(head, typed)
}

func (c Completer) allValues(command *kong.Node, value *kong.Value) Answer {
	key, placeholder := "<"+value.Name+">", ""
	if value.Flag != nil {
		key, placeholder = "--"+value.Name, value.Flag.PlaceHolder
	}
	for _, key := range []string{command.Name + " " + key, key} {
		if answer, ok := c.Values[key]; ok {
			return answer
		}
	}
	switch {
	case value.Enum != "":
		return OneOf(value.EnumSlice()...)
	case placeholder == "FILE":
		return Answer{Kind: Files}
	case placeholder == "DIR" || placeholder == "FOLDER":
		return Answer{Kind: Folders}
	}
	return Answer{}
}

// starting keeps the candidates that start with what is typed, and puts the head before each.
func (a Answer) starting(head, typed string) Answer {
	kept := Answer{Kind: a.Kind}
	for _, candidate := range a.Candidates {
		if strings.HasPrefix(candidate.Word, typed) {
			kept.Candidates = append(kept.Candidates, Candidate{head + candidate.Word, candidate.Help})
		}
	}
	return kept
}

// Commands offers the program's commands.
func Commands(root *kong.Node) Answer {
	answer := Answer{Kind: Words}
	for _, command := range root.Leaves(true) {
		answer.Candidates = append(answer.Candidates, Candidate{command.Name, command.Help})
	}
	return answer
}

func flagNames(command *kong.Node) Answer {
	answer := Answer{Kind: Words}
	for _, flag := range slices.Concat(command.AllFlags(true)...) {
		answer.Candidates = append(answer.Candidates, Candidate{"--" + flag.Name, flag.Help})
	}
	return answer
}

func findFlag(command *kong.Node, word string) *kong.Flag {
	for _, flag := range slices.Concat(command.AllFlags(false)...) {
		if word == "--"+flag.Name || (flag.Short != 0 && word == "-"+string(flag.Short)) {
			return flag
		}
	}
	return nil
}
