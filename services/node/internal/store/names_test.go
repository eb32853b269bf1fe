package store

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var (
	badNames = []string{
		"", "a", "/..", "/../a", "/a/../../b", "/%2e%2e/a", "/a%2F..%2Fb", "/./a", "/..;x/a", `/..\a`, "/%5c", "/a%00", "/a\n",
		"/a?b\n", "/a#b", "/a#1#2", "/%zz", "/\xff", "http://host/a", "/" + strings.Repeat("a", 4096),
	}
	// awkwardNames collide with each other in a file system, or do not fit one.
	awkwardNames = []string{
		"/a", "/a/b", "/a/", "/", "/c/d", "/c", "/c//d", "/c%2Fd", "/e&", "/e%26", "/%FF", "/é", "/a#1", "/c#0", "/a?v=1", "/...", "/node.json", "/" + strings.Repeat("n", 300),
	}
)

func TestNamesThatCouldLeadElsewhereAreRefused(t *testing.T) {
	s := open(t, t.TempDir(), 10)
	for _, name := range badNames {
		if _, err := s.Reserve(t.Context(), name, 1); !errors.Is(err, ErrBadName) {
			t.Errorf("%.20q: %v", name, err)
		}
	}
}

func TestALinkInTheFolderLeadsNowhere(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	s := open(t, dir, 10)
	check(t, os.Symlink(outside, dir+"/items/link"))
	put(t, s, "/link/a", "1")
	if found, _ := os.ReadDir(outside); len(found) > 0 || get(t, s, "/link/a") != "1" {
		t.Fatalf("wrote %v outside", found)
	}
}

func TestTheStoreActsAsAMapWithinItsCapacity(t *testing.T) {
	check(t, errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "30")))
	const capacity = 30
	rapid.Check(t, func(r *rapid.T) {
		dir := t.TempDir()
		s, model, used := open(t, dir, capacity), map[string]string{}, 0
		for range 12 {
			item := rapid.SampledFrom(awkwardNames).Draw(r, "item")
			body := rapid.StringMatching("[a-z]{1,9}").Draw(r, "body")
			if held, ok := model[item]; ok {
				check(t, s.Evict(item))
				used -= len(held)
				delete(model, item)
			} else if used+len(body) <= capacity {
				put(t, s, item, body)
				model[item], used = body, used+len(body)
			} else if _, err := s.Reserve(t.Context(), item, int64(len(body))); !errors.Is(err, ErrNoRoom) {
				r.Fatalf("over capacity: %v", err)
			}
		}
		check(t, s.Close())
		s = open(t, dir, capacity)
		if usage := s.Usage(); usage.Items != len(model) || usage.Bytes != int64(used) {
			r.Fatalf("%+v, want %v", usage, model)
		}
		for item, body := range model {
			if got := get(t, s, item); got != body {
				r.Fatalf("%.20q is %q, want %q", item, got, body)
			}
			check(t, s.Evict(item))
		}
		wantEmpty(t, s, dir)
		check(t, s.Close())
	})
}

func FuzzItemNames(f *testing.F) {
	for _, name := range append(badNames, awkwardNames...) {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, item string) {
		if CheckName(item) != nil {
			return
		}
		if served := servedPath(item); served != "" && (filepath.Clean(served) != served || !strings.HasPrefix(served, ItemsDir+"/")) {
			t.Fatalf("%q would lie at %q", item, served)
		}
		parent := t.TempDir()
		dir := filepath.Join(parent, "node")
		s := open(t, dir, 10)
		put(t, s, item, "body")
		if beside, _ := os.ReadDir(parent); len(beside) != 1 || get(t, s, item) != "body" {
			t.Fatalf("%q left %v", item, beside)
		}
		check(t, s.Evict(item))
		wantEmpty(t, s, dir)
	})
}
