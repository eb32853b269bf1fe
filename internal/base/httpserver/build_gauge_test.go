package httpserver

import (
	"fmt"
	"strings"
	"testing"

	"example.com/foresite/internal/base/buildinfo"
)

func TestEveryServerSaysWhichBuildItIs(t *testing.T) {
	build := buildinfo.Read()
	want := fmt.Sprintf("\nforesite_build_info{commit=%q,goversion=%q,version=%q} 1\n", build.Commit, build.Go, build.Version)
	if _, page := start(t, Config{}).ask("GET /metrics"); !strings.Contains(page, want) {
		t.Errorf("%s is not in\n%s", want, page)
	}
}
