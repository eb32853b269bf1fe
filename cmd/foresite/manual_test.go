package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^ *```(?:sh|console)[^\n]*\n(.*?)^ *```$")
	anyBlock   = regexp.MustCompile("(?ms)^ *```.*?^ *```$")
	inlineCode = regexp.MustCompile("`([^`]+)`")
	// Quoted text and comments may hold anything.
	notCommand = regexp.MustCompile(`(?m)'[^'\n]*'|"[^"\n]*"|(^| )# .*`)
	// An invocation begins a line or follows an operator, and may have a path or variables before it.
	invocation = regexp.MustCompile(`(?m)(?:^ *|[$|&(;] *|-- |go run )(?:\w+=\S* )*(?:[\w.]*/)*foresite +([^|&;)\n]+)`)
	longFlag   = regexp.MustCompile(`(?:^| )--([a-z][a-z-]*)`)
)

// helmFlags are named by themselves in the pages, and shown in no command.
var helmFlags = []string{"set-file"}

// code returns a page's shell blocks and inline code.
func code(page string) (pieces []string) {
	found := slices.Concat(shellBlock.FindAllStringSubmatch(page, -1), inlineCode.FindAllStringSubmatch(anyBlock.ReplaceAllString(page, ""), -1))
	for _, match := range found {
		pieces = append(pieces, notCommand.ReplaceAllString(strings.ReplaceAll(match[1], "\\\n", " "), ""))
	}
	return pieces
}

func takes(command *kong.Node, name string) bool {
	return slices.ContainsFunc(slices.Concat(command.AllFlags(false)...), func(flag *kong.Flag) bool { return flag.Name == name })
}

// unknownWords lists the commands and flags that a page shows and the program lacks. A flag that is
// named by itself may be any command's, or one that the page gives to another program.
func unknownWords(root *kong.Node, page string) (unknown []string) {
	pieces := code(page)
	for _, piece := range pieces {
		for _, match := range invocation.FindAllStringSubmatch(piece, -1) {
			unknown = append(unknown, unknownInLine(root, match[1])...)
		}
		if !strings.HasPrefix(piece, "--") {
			continue
		}
		for _, flag := range longFlag.FindAllStringSubmatch(piece, -1) {
			ours := slices.ContainsFunc(root.Children, func(command *kong.Node) bool { return takes(command, flag[1]) })
			given := slices.ContainsFunc(pieces, func(other string) bool {
				return !strings.HasPrefix(other, "--") && strings.Contains(other, " --"+flag[1])
			})
			if !ours && !given && !slices.Contains(helmFlags, flag[1]) {
				unknown = append(unknown, "--"+flag[1])
			}
		}
	}
	return unknown
}

func unknownInLine(root *kong.Node, line string) (unknown []string) {
	name, _, _ := strings.Cut(line, " ")
	command := root
	if at := slices.IndexFunc(root.Children, func(child *kong.Node) bool { return child.Name == name }); at >= 0 {
		command = root.Children[at]
	} else if name == strings.ToLower(name) && !strings.HasPrefix(name, "-") { // a placeholder is in capitals
		return []string{name}
	}
	for _, flag := range longFlag.FindAllStringSubmatch(line, -1) {
		if !takes(command, flag[1]) {
			unknown = append(unknown, fmt.Sprint(name, " --", flag[1]))
		}
	}
	return unknown
}

func commandTree() *kong.Node {
	return kong.Must(&commandLine{}, kong.DefaultEnvars(variablePrefix)).Model.Node
}

func TestAnUnknownCommandOrFlagInAPageIsFound(t *testing.T) {
	const page = "```sh\nforesite generate --days 1 | foresite backtest - \\\n  --dir x  # --note\ncurl --retry 3\n```\n" +
		"Give `--retry`, `--warmup 1h` or `--coolup` to `foresite fronttest`.\n"
	coretest.List(t, unknownWords(commandTree(), page), "backtest --dir", "--coolup", "fronttest")
}

func TestEveryCommandFlagAndVariableOfTheManualExists(t *testing.T) {
	root := commandTree()
	variables := knownVariables(root)
	variable := regexp.MustCompile(`\bFORESITE_[A-Z_]*[A-Z]\b`)
	for page, text := range checkout.Manual(t) {
		unknown := unknownWords(root, text)
		for _, name := range variable.FindAllString(text, -1) {
			if !slices.Contains(variables, name) && !strings.HasPrefix(name, "FORESITE_TEST_") {
				unknown = append(unknown, name)
			}
		}
		if len(unknown) > 0 {
			t.Errorf("%s shows %q, which the program lacks", page, unknown)
		}
	}
}
