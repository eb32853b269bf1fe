package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/services/node"
)

// The bounds of a node's slices: smaller ones cost a request each, and a larger one overflows an offset.
const minNodeSlice, maxNodeSlice = 64 << 10, 1 << 30

// servingFlags say how a node answers viewers and asks the origin.
type servingFlags struct {
	Header          []string      `group:"Serving" sep:"none" placeholder:"NAME:VALUE" help:"Set a header on every answer to a viewer. May be repeated."`
	PassQueries     bool          `group:"Serving" help:"Send every request that has a query to the origin, and store nothing of it."`
	ItemPattern     string        `group:"Serving" placeholder:"REGEXP" help:"Group items under their title: the pattern's first group, as in ^(/vod/[^/]+)/. Default a segment's folder."`
	Slice           sliceSize     `group:"Serving" default:"4MiB" help:"Store the files that are asked for in ranges in slices of this size, or with none whole."`
	DefaultLifetime time.Duration `group:"Serving" default:"24h" help:"How long a copy is fresh if the origin states no lifetime. A playlist gets none."`

	AuthURL          string        `group:"Access" name:"auth-url" placeholder:"URL" help:"Ask this URL about each viewer's request: 2xx allows it, 401 and 403 refuse it, and anything else is a 503."`
	AuthMemory       time.Duration `group:"Access" default:"10s" help:"How long its answer holds for the same URL, client and headers."`
	AuthTimeout      time.Duration `group:"Access" default:"2s" help:"How long it has to answer."`
	OriginHost       string        `group:"Access" placeholder:"HOST" help:"Send the origin this Host."`
	OriginHeaderFile string        `group:"Access" placeholder:"FILE" help:"Send the origin the headers in this file, or in FORESITE_ORIGIN_HEADERS: one NAME: VALUE on each line."`
	PersonalHeader   []string      `group:"Access" placeholder:"NAME" help:"Treat this header of a viewer like a cookie: nothing that the origin gives for it is shared."`
}

var (
	headerName = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)
	headerLine = regexp.MustCompile(`^([A-Za-z0-9_-]+):[ \t]*([^\x00-\x1f\x7f]*)$`)
	hostName   = regexp.MustCompile(`^[A-Za-z0-9._:\[\]-]*$`)
)

func (f *servingFlags) serving() (s node.Serving, err error) {
	s = node.Serving{
		Header: http.Header{}, PassQueries: f.PassQueries, Slice: int64(f.Slice), DefaultLifetime: f.DefaultLifetime, OriginHost: f.OriginHost,
		Authorisation: node.Authorisation{URL: f.AuthURL, Memory: f.AuthMemory, Timeout: f.AuthTimeout},
	}
	if err := parseReaderFlag(&s.TitlePattern, "item-pattern", f.ItemPattern, regexp.Compile); err != nil {
		return s, err
	}
	for _, line := range f.Header {
		parts := headerLine.FindStringSubmatch(line)
		if parts == nil {
			return s, fmt.Errorf("--header %q is not like \"Access-Control-Allow-Origin: *\"", line)
		}
		s.Header.Add(parts[1], parts[2])
	}
	for _, name := range f.PersonalHeader {
		if !headerName.MatchString(name) {
			return s, fmt.Errorf("--personal-header %q is not the name of a header", name)
		}
		s.PersonalFields = append(s.PersonalFields, http.CanonicalHeaderKey(name))
	}
	return s, f.check()
}

func (f *servingFlags) check() error {
	switch {
	case f.Slice != 0 && (f.Slice < minNodeSlice || f.Slice > maxNodeSlice):
		return errors.New("--slice must be from 64KiB to 1GiB, or none")
	case f.DefaultLifetime < 0 || f.AuthMemory < 0 || f.AuthTimeout <= 0:
		return errors.New("--default-lifetime and --auth-memory cannot be negative, and --auth-timeout must be above zero")
	case !hostName.MatchString(f.OriginHost):
		return fmt.Errorf("--origin-host %q is not a host's name", f.OriginHost)
	case f.AuthURL == "":
		return nil
	}
	if err := node.CheckAuthorisationURL(f.AuthURL); err != nil {
		return fmt.Errorf("--auth-url: %w", err)
	}
	return nil
}

// originHeader returns a function that gives the headers as their file has them now.
func (f *servingFlags) originHeader(log zerolog.Logger) (func() http.Header, error) {
	text, err := secret.Load(f.OriginHeaderFile, secret.OriginHeaders)
	if err != nil {
		return nil, err
	}
	text.LogTo(log)
	return secret.Parse(text, f.parseOriginHeader)
}

// parseOriginHeader never repeats a line in an error, since that is a secret.
func (f *servingFlags) parseOriginHeader(text string) (http.Header, error) {
	source := cmp.Or(f.OriginHeaderFile, string(secret.OriginHeaders))
	header := http.Header{}
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		parts := headerLine.FindStringSubmatch(line)
		if parts == nil {
			return nil, fmt.Errorf("%s: line %d is not like \"NAME: VALUE\"", source, i+1)
		}
		if strings.EqualFold(parts[1], "Host") {
			return nil, fmt.Errorf("%s: line %d: give the host with --origin-host", source, i+1)
		}
		header.Add(parts[1], parts[2])
	}
	return header, nil
}
