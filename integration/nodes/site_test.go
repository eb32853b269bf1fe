//go:build integration

package nodes

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

type site struct {
	*harness.Process
	t    *testing.T
	name string
	// addr is the node's own, and url where viewers and peers find the site.
	addr, url string
	dir       string
	capacity  int64
	// binary is empty for this checkout's.
	binary string
}

var viewer = http.Client{Timeout: harness.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: 16}}

// reply is a response whose body has been read and closed.
type reply struct{ *http.Response }

// ask sends a request with headers given as names and values in turn.
func (s *site) ask(method, path string, header ...string) (reply, []byte, error) {
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, nil)
	if err != nil {
		return reply{}, nil, err
	}
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := viewer.Do(request)
	if err != nil {
		return reply{}, nil, err
	}
	body, err := io.ReadAll(response.Body)
	return reply{response}, body, errors.Join(err, response.Body.Close())
}

// watch fetches items, checks their bodies, and counts the hits. Any goroutine may call it.
func (s *site) watch(items ...string) (hits int) {
	s.t.Helper()
	for _, item := range items {
		switch response, body, err := s.ask(http.MethodGet, item); {
		case err != nil:
			s.t.Errorf("%s at %s: %v", item, s.name, err)
		case response.StatusCode != http.StatusOK || !bytes.Equal(body, library[item]):
			s.t.Errorf("%s at %s: %s, with %d bytes that are not the origin's %d", item, s.name, response.Status, len(body), sizeOf(item))
		case response.Header.Get("Foresite-Cache") == "hit":
			hits++
		}
	}
	return hits
}

// files gives the size of each file in a part of the node's folder, by its path there.
func (s *site) files(part string) map[string]int64 {
	root, sizes := filepath.Join(s.dir, part), map[string]int64{}
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() { // files come and go meanwhile
			if info, err := entry.Info(); err == nil {
				sizes[strings.TrimPrefix(path, root)] = info.Size()
			}
		}
		return nil
	})
	return sizes
}

func (s *site) checkFiles() {
	s.t.Helper()
	for item := range s.files("items") {
		if body, err := os.ReadFile(s.path(item)); err == nil && !bytes.Equal(body, library[item]) {
			s.t.Errorf("the file of %s at %s differs from the origin's", item, s.name)
		}
	}
}

func (s *site) path(item string) string { return filepath.Join(s.dir, "items", item) }

// awaitFiles waits until the folder holds exactly these items.
func (s *site) awaitFiles(items ...string) {
	s.t.Helper()
	want := slices.Sorted(slices.Values(items))
	s.Await(fmt.Sprint(s.name, " to hold ", want), func() error {
		if got := slices.Sorted(maps.Keys(s.files("items"))); !slices.Equal(got, want) {
			return fmt.Errorf("it holds %v", got)
		}
		return nil
	})
}

// metric reads one of the node's series, which is zero until it first appears.
func (s *site) metric(series string) int64 {
	s.t.Helper()
	text, err := harness.Get("http://" + s.addr + "/metrics")
	harness.Check(s.t, err)
	_, rest, _ := strings.Cut(text, "\nforesite_node_"+series+" ")
	number, _, _ := strings.Cut(rest, "\n")
	value, _ := strconv.ParseFloat(number, 64)
	return int64(value)
}

func (s *site) fetchedFrom(source string) int64 {
	s.t.Helper()
	return s.metric(fmt.Sprintf("fetched_bytes_total{source=%q}", source))
}
