// Package cachekey names the item that a URL asks for, alike for the log reader, ingest and the node.
package cachekey

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/foresite/internal/base/itemname"
)

// maxEntries bounds each list of a rule, since every request goes through them.
const maxEntries = 100

// Spec is a rule as a topology spells it.
type Spec struct {
	// KeepQuery and IgnoreQuery name parameters, where * stands for any text. With only the second,
	// all others are kept. With neither, none is, unless Exact is set.
	KeepQuery   []string `json:"keep_query,omitempty" yaml:"keep_query"`
	IgnoreQuery []string `json:"ignore_query,omitempty" yaml:"ignore_query"`
	Host        bool     `json:"host,omitempty" yaml:"host"`
	// KeepTokens leaves the known path tokens in.
	KeepTokens bool      `json:"keep_tokens,omitempty" yaml:"keep_tokens"`
	Rewrites   []Rewrite `json:"rewrites,omitempty" yaml:"rewrites"`
	// Exact is what a node needs, since it must tell apart whatever an origin might. Reserved characters keep
	// their escaping. Without KeepQuery, all parameters are kept but CMCD, well-known signatures and IgnoreQuery.
	Exact bool `json:"-" yaml:"-"`
}

// Rewrite replaces each match of a regular expression in the path. $1 is its first group.
type Rewrite struct {
	Match   string `json:"match" yaml:"match"`
	Replace string `json:"replace" yaml:"replace"`
}

// Rule is a checked Spec. The zero value keeps the path alone, without known tokens.
type Rule struct {
	spec     Spec
	patterns []*regexp.Regexp // of spec.Rewrites
}

// Build checks the spec.
func (s Spec) Build() (Rule, error) {
	if max(len(s.KeepQuery), len(s.IgnoreQuery), len(s.Rewrites)) > maxEntries {
		return Rule{}, fmt.Errorf("a list has more than the limit of %d entries", maxEntries)
	}
	for _, name := range slices.Concat(s.KeepQuery, s.IgnoreQuery) {
		if _, err := path.Match(name, ""); err != nil || name == "" || strings.ContainsAny(name, "=&") {
			return Rule{}, fmt.Errorf("%q is not the name of a query parameter", name)
		}
	}
	rule := Rule{spec: s}
	for i, rewrite := range s.Rewrites {
		pattern, err := rewrite.compile()
		if err != nil {
			return Rule{}, fmt.Errorf("rewrite %d: %w", i+1, err)
		}
		rule.patterns = append(rule.patterns, pattern)
	}
	return rule, nil
}

var groupReference = regexp.MustCompile(`\$\$|\$(\w+)|\$\{(\w+)\}`)

func (r Rewrite) compile() (*regexp.Regexp, error) {
	if r.Match == "" {
		return nil, errors.New("it has no pattern to match")
	}
	pattern, err := regexp.Compile(r.Match)
	if err != nil {
		return nil, err
	}
	// The library puts nothing in place of an unknown group, and takes $1_x for one.
	for _, reference := range groupReference.FindAllStringSubmatch(r.Replace, -1) {
		name := reference[1] + reference[2]
		if name != "" && !hasGroup(pattern, name) {
			return nil, fmt.Errorf("the pattern has no group %q: write ${1} where a letter, digit or _ follows", name)
		}
	}
	return pattern, nil
}

func hasGroup(pattern *regexp.Regexp, name string) bool {
	for number, named := range pattern.SubexpNames() {
		if name == named || name == fmt.Sprint(number) {
			return true
		}
	}
	return false
}

// Spec is what the rule was built from.
func (r *Rule) Spec() Spec { return r.spec }

// KeepsHost reports whether items are named //HOST/PATH.
func (r *Rule) KeepsHost() bool { return r.spec.Host }

// Customised reports whether the rule keeps or rewrites anything that the zero Rule does not.
func (r *Rule) Customised() bool {
	return r.spec.Host || r.spec.KeepTokens || r.spec.Exact || len(r.spec.KeepQuery)+len(r.spec.IgnoreQuery)+len(r.patterns) > 0
}

// Changes says what a rule did to a path, as a set of bits.
type Changes uint8

// The changes.
const (
	AkamaiToken Changes = 1 << iota
	BunnyToken
	WowzaSession
	Rewritten
)

// Item names what a URL asks for.
func (r *Rule) Item(url URL) (string, Changes) {
	spell := itemname.FromPath
	if r.spec.Exact {
		spell = itemname.FromExactPath
	}
	item, changes := spell(cmp.Or(url.Path, "/")), Changes(0)
	if !r.spec.KeepTokens {
		item, changes = DropTokens(item)
	}
	for i, pattern := range r.patterns {
		if pattern.MatchString(item) {
			item = "/" + strings.TrimPrefix(pattern.ReplaceAllString(item, r.spec.Rewrites[i].Replace), "/")
			changes |= Rewritten
		}
	}
	if r.spec.Host {
		item = "//" + plainHost(url.Host) + "/" + strings.TrimPrefix(item, "/")
	}
	if query := r.keptQuery(url.Query); query != "" {
		item += "?" + query
	}
	return item, changes
}

// Locate is the URL at which an origin has an item.
func (r *Rule) Locate(item string) URL {
	var url URL
	url.Path, url.Query, _ = strings.Cut(item, "?")
	if rest, named := strings.CutPrefix(url.Path, "//"); named && r.spec.Host {
		url.Host, url.Path = cutHost(rest)
	}
	return url
}

// KeepsQueryOf reports whether the rule could have left an item's query in it. It is true without one.
func (r *Rule) KeepsQueryOf(item string) bool {
	_, query, has := strings.Cut(item, "?")
	return !has || (query != "" && r.keptQuery(query) == query)
}

// keptQuery leaves escapes alone, since an origin may tell + from %2B.
func (r *Rule) keptQuery(query string) string {
	keep, ignore := r.spec.KeepQuery, r.spec.IgnoreQuery
	if query == "" || (len(keep)+len(ignore) == 0 && !r.spec.Exact) {
		return ""
	}
	if !utf8.ValidString(query) || strings.Contains(query, `\x`) {
		query = itemname.FromExactPath(query)
	}
	parameters := strings.Split(query, "&")
	markers := markersIn(parameters)
	kept := slices.DeleteFunc(parameters, func(parameter string) bool {
		name := nameOf(parameter)
		switch {
		case matchesAny(ignore, name):
			return true
		case len(keep) > 0:
			return !matchesAny(keep, name)
		}
		return r.spec.Exact && isKnown(strings.ToLower(name), markers)
	})
	return strings.Join(kept, "&")
}

func matchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // Build has checked it
		return matches || pattern == "*"
	})
}
