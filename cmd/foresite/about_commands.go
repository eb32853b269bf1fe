package main

import (
	"encoding/json"
	"fmt"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/base/buildinfo"
	"example.com/foresite/internal/base/usage"
)

// aboutCommands tell of the program itself.
type aboutCommands struct {
	Help       helpCommand       `cmd:"" help:"List the commands, or show the flags of one."`
	Version    versionCommand    `cmd:"" help:"Print the version and the commit."`
	Completion completionCommand `cmd:"" help:"Print a script that completes commands, flags and values in a shell."`
}

// gettingStarted stands above the list of commands.
const gettingStarted = `To start with:

	foresite demo                  see it work, with nothing to set up
	foresite backtest access.log   see what it would save on your own log
	foresite up                    run everything in one process`

type helpCommand struct {
	Command []string `arg:"" optional:"" help:"The command to describe."`
}

func (c *helpCommand) Run(parser *kong.Kong) error {
	return printHelp(parser, c.Command)
}

// printHelp prints what --help would after these words.
func printHelp(parser *kong.Kong, words []string) error {
	line, err := kong.Trace(parser, words)
	if err != nil {
		return err
	}
	if line.Error != nil {
		return usage.Wrap(line.Error)
	}
	return line.PrintUsage(false)
}

type versionCommand struct {
	JSON bool `env:"-" help:"Print JSON."`
}

func (c *versionCommand) Run(con *console) error {
	if c.JSON {
		return json.NewEncoder(con.out).Encode(buildinfo.Read())
	}
	_, err := fmt.Fprintln(con.out, buildinfo.Read())
	return err
}
