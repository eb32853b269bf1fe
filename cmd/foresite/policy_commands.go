package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/policy"
)

type policyCommands struct {
	Policies policiesCommand `cmd:"" help:"List the caching policies and their settings."`
}

type policiesCommand struct {
	Names []string `arg:"" optional:"" name:"policy" help:"Policies to describe. Default: all."`
	JSON  bool     `name:"json" help:"Print JSON."`
}

type policyListing struct {
	Name     string           `json:"name"`
	Kind     policy.Kind      `json:"kind"`
	Summary  string           `json:"summary"`
	Default  bool             `json:"default"`
	Settings []policy.Setting `json:"settings"`
}

func (c *policiesCommand) Run(con *console) error {
	definitions := policy.Table()
	if len(c.Names) > 0 {
		definitions = nil
	}
	for _, name := range c.Names {
		definition, err := policy.Find(name)
		if err != nil {
			return usage.Wrap(err)
		}
		definitions = append(definitions, definition)
	}
	var listings []policyListing
	for _, d := range definitions {
		settings := append([]policy.Setting{}, d.Settings()...) // never null in JSON
		listings = append(listings, policyListing{d.Name, d.Kind, d.Summary, d.Name == policy.Default, settings})
	}
	if !c.JSON {
		return printPolicies(con.out, listings)
	}
	return json.NewEncoder(con.out).Encode(struct {
		Policies  []policyListing  `json:"policies"`
		Admission []policy.Setting `json:"admission"`
		Pool      []policy.Setting `json:"pool"`
	}{listings, policy.AdmissionSettings(), policy.PoolSettings()})
}

func printPolicies(out io.Writer, listings []policyListing) error {
	var text strings.Builder
	section := func(heading string, settings []policy.Setting) {
		text.WriteString(heading + "\n")
		for _, s := range settings {
			fmt.Fprintf(&text, "    %s=%s\t%s\n", s.Name, s.Default, s.Help)
		}
		text.WriteString("\n")
	}
	for _, l := range listings {
		kind := string(l.Kind)
		if l.Default {
			kind += ", the default"
		}
		if l.Kind == policy.Clairvoyant {
			kind += ", backtests only"
		}
		section(fmt.Sprintf("%s (%s)\n  %s", l.Name, kind, l.Summary), l.Settings)
	}
	section("Admission, with any policy", policy.AdmissionSettings())
	section("A pool, with any conventional policy", policy.PoolSettings())
	text.WriteString("Settings are shown with their defaults. Give them as in --policy pbc:csf=10,lru:admit=nhit:n=2\n")
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text.String()); err != nil {
		return err
	}
	return table.Flush()
}
