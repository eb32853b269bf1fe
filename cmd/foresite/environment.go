package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"example.com/foresite/internal/base/secret"
)

const variablePrefix = "FORESITE"

// versionVariable is how deployments tend to name the image's tag. It is no slip, though nothing here reads it.
const versionVariable = variablePrefix + "_VERSION"

// serviceLink matches the NAME=VALUE entries that Kubernetes adds for a Service such as foresite-ingest.
var serviceLink = regexp.MustCompile(`^\w+_(SERVICE_HOST=|SERVICE_PORT(_\w+)?=|PORT=(tcp|udp|sctp)://|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=)`)

// knownVariables lists those of every command, since a deployment gives all its processes the same.
func knownVariables(root *kong.Node) []string {
	names := flagVariables(root)
	for _, variable := range secret.Variables() {
		names = append(names, string(variable))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func flagVariables(command *kong.Node) (names []string) {
	for _, flag := range command.Flags {
		names = append(names, flag.Envs...)
	}
	for _, child := range command.Children {
		names = append(names, flagVariables(child)...)
	}
	return names
}

// unknownVariables returns a warning for each NAME=VALUE that looks like ours and that nothing reads. It
// leaves the value out, which may be a secret.
func unknownVariables(environment, known []string) (warnings []string) {
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		upper := strings.ToUpper(name)
		if name == versionVariable || !strings.HasPrefix(upper, variablePrefix+"_") || slices.Contains(known, name) || serviceLink.MatchString(entry) {
			continue
		}
		warning := fmt.Sprintf("the variable %+q is unknown, and is ignored", name)
		if meant := closest(upper, known); meant != "" {
			warning += ": did you mean " + meant + "?"
		}
		warnings = append(warnings, warning)
	}
	slices.Sort(warnings)
	return warnings
}

// closest returns the known name that is fewest slips away, or nothing if that is over one for three letters.
func closest(name string, known []string) (best string) {
	const mostSlips = 3
	letters := len(name) - len(variablePrefix+"_")
	limit := min(mostSlips, max(1, letters/3))
	for _, candidate := range known {
		if slips := editDistance(name, candidate); slips <= limit {
			best, limit = candidate, slips-1
		}
	}
	return best
}

// editDistance counts the bytes to add, drop, change or swap with a neighbour.
func editDistance(a, b string) int {
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			if i == 0 || j == 0 {
				rows[i][j] = i + j
				continue
			}
			change := rows[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			rows[i][j] = min(change, rows[i-1][j]+1, rows[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				rows[i][j] = min(rows[i][j], rows[i-2][j-2]+1)
			}
		}
	}
	return rows[len(a)][len(b)]
}
