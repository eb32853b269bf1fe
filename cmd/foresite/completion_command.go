package main

import (
	"github.com/alecthomas/kong"

	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/tools/completion"
	"example.com/foresite/internal/tools/tail"
	"example.com/foresite/internal/trace/logs/format"
	"example.com/foresite/internal/trace/workload"
)

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of ${enum}."`
}

func (c *completionCommand) Help() string {
	return `Add the line for your shell to ~/.bashrc, to ~/.zshrc after compinit, or to ~/.config/fish/config.fish:

	eval "$(foresite completion bash)"
	source <(foresite completion zsh)
	foresite completion fish | source`
}

func (c *completionCommand) Run(con *console) error {
	script, err := completion.Script(c.Shell)
	if err != nil {
		return err
	}
	_, err = con.out.Write(script)
	return err
}

// newCompleter adds the values that are checked after parsing, and so are no enums.
func newCompleter(root *kong.Node) completion.Completer {
	policies, models := completion.OneOf(), completion.OneOf()
	for _, p := range policy.Table() {
		policies.Candidates = append(policies.Candidates, completion.Candidate{Word: p.Name, Help: p.Summary})
	}
	for _, m := range workload.Models() {
		models.Candidates = append(models.Candidates, completion.Candidate{Word: m.Name, Help: m.About})
	}
	files := completion.Answer{Kind: completion.Files}
	return completion.Completer{Root: root, Values: map[string]completion.Answer{
		"<trace>":            files,
		"--manifest":         files,
		"--policy":           policies,
		"--format":           completion.OneOf(format.Names()...),
		"--kafka-sasl":       completion.OneOf("plain", "scram-sha-256", "scram-sha-512"),
		"convert --to":       completion.OneOf(string(format.CSV), string(format.Oracle)),
		"generate --model":   models,
		"generate --players": completion.OneOf(string(workload.Folders), string(workload.Flat), string(workload.Times)),
		"help <command>":     completion.Commands(root),
		"policies <policy>":  policies,
		"tail <name>":        completion.OneOf(tail.Names()...),
	}}
}
