package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

func TestEachTokenComesFromItsFileOrItsVariable(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	coretest.Must(t, os.WriteFile(file, []byte("from a file\n"), 0o600))
	t.Setenv("FORESITE_TOKEN", "full")
	t.Setenv("FORESITE_VIEW_TOKEN", "view")
	t.Setenv("FORESITE_EVENTS_TOKEN", "events")
	for flags, want := range map[listenFlags]string{
		{}: "full,view,events", {ViewTokenFile: file}: "full,from a file,events", {EventsTokenFile: file}: "full,view,from a file",
	} {
		config, err := flags.webConfig("", true)
		coretest.Must(t, err)
		coretest.Equal(t, config.Token.Reveal()+","+config.ViewToken.Reveal()+","+config.EventsToken.Reveal(), want)
	}
}

func TestEqualTokensAreRefused(t *testing.T) {
	folder := t.TempDir()
	region := filepath.Join(folder, "region.yaml")
	const text = "origin_url: http://127.0.0.1:1\nsites: [{name: a, capacity: 1GB}]\nlinks: [{between: [origin, a]}]"
	coretest.Must(t, os.WriteFile(region, []byte(text), 0o600))
	for _, c := range []struct{ line, first, second string }{
		{"up", "FORESITE_TOKEN", "FORESITE_VIEW_TOKEN"},
		{"up", "FORESITE_TOKEN", "FORESITE_EVENTS_TOKEN"},
		{"router", "FORESITE_VIEW_TOKEN", "FORESITE_EVENTS_TOKEN"},
		{"node --site a --dir cache", "FORESITE_TOKEN", "FORESITE_PEER_TOKEN"},
	} {
		t.Run(c.line, func(t *testing.T) {
			t.Setenv(c.first, "hush")
			t.Setenv(c.second, "hush")
			status, _, errs := pipeThrough(t, "", c.line, "--topology", region)
			if status != exitUsage || !strings.Contains(errs, c.first+" and "+c.second+" hold the same token") || strings.Contains(errs, "hush") {
				t.Errorf("status %d with\n%s", status, errs)
			}
		})
	}
}
